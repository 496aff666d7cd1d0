import { stat } from "node:fs/promises";
import { InputError } from "../support/errors.js";

/** Refuses an output that is one of the inputs, under any name or link. */
export async function requireDistinct(
  output: string | undefined,
  ...inputs: readonly (string | undefined)[]
): Promise<void> {
  if (output === undefined) return;
  const target = await stat(output, { bigint: true }).catch(() => null);
  for (const input of inputs) {
    const source = input === undefined ? null : await stat(input, { bigint: true }).catch(() => null);
    if (target?.isFile() && target.dev === source?.dev && target.ino === source.ino) {
      throw new InputError(`Writing ${output} would overwrite the input ${input}. Give the output another name.`);
    }
  }
}
