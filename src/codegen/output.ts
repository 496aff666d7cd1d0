import { stat } from "node:fs/promises";
import { InputError } from "../errors.js";
import { requireWritable } from "../files.js";

/** Refuses an output that cannot be written, or that is the model file under any name or link. */
export async function requireOutput(output: string, modelPath: string): Promise<void> {
  const [target, model] = await Promise.all(
    [output, modelPath].map((path) => stat(path, { bigint: true }).catch(() => null)),
  );
  if (target?.isFile() && target.dev === model?.dev && target.ino === model.ino) {
    throw new InputError(`Writing ${output} would overwrite the model file. Give the output another name.`);
  }
  await requireWritable(output);
}
