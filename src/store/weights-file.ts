import { WeightsFile } from "../data/weights/format.js";
import { firstFault } from "../support/messages.js";
import { PRIVATE, writeWhole } from "./files.js";

/** Writes only what `readWeights` accepts. A file at `path` is replaced whole or left as it was. */
export async function writeWeights(path: string, file: WeightsFile): Promise<void> {
  const checked = WeightsFile.safeParse(file);
  if (!checked.success) throw new Error(`${path} was not written: unsound weights (${firstFault(checked.error)})`);
  await writeWhole(path, `${JSON.stringify(checked.data, null, 2)}\n`, file.noiseBits === undefined ? {} : PRIVATE);
}
