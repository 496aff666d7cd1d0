// A model from elsewhere, as a model file and starting weights.

import { readFile } from "node:fs/promises";
import { basename } from "node:path";
import type { ColumnChoices } from "../data/import/naming.js";
import { type Data, sourceOf } from "../data/read/rows.js";
import type { WeightsFile } from "../data/weights/format.js";
import type { Model } from "../model/model.js";
import { printModel } from "../roles/checked-model.js";
import { requireAbsent } from "../roles/owner/init.js";
import { requireWritable, writeWhole } from "../store/files.js";
import { writeWeights } from "../store/weights-file.js";
import { requirePath } from "../support/errors.js";
import { explainFileError } from "../support/messages.js";
import type { Observer } from "../support/observer.js";
import { checkOptions } from "../support/options.js";

export interface ImportOptions extends Observer, ColumnChoices {
  /** Rows like those that the model was trained on, for the names and the sizes of its columns. */
  readonly data?: Data;
  /** Puts z² + z in the place of an activation that cannot be trained. The model then predicts otherwise. */
  readonly replaceActivations?: boolean;
  /** Also writes the weights to this file. */
  readonly output?: string;
  /** Also writes the model file, which must not exist unless `force` is set. */
  readonly modelOutput?: string;
  readonly force?: boolean;
}

/** `source` is a linear or dense ONNX model, or its path. */
export async function importOnnx(
  source: string | Uint8Array,
  options: ImportOptions = {},
): Promise<{ readonly model: Model; readonly weights: WeightsFile }> {
  if (!(source instanceof Uint8Array)) requirePath(source, "The ONNX model");
  checkOptions(options);
  const { data, output, modelOutput, onNote = () => {} } = options;
  for (const path of [output, modelOutput]) if (path !== undefined) await requireWritable(path);
  if (modelOutput !== undefined && !options.force) await requireAbsent(modelOutput);
  const file = typeof source === "string" ? source : "model";
  const bytes =
    typeof source !== "string"
      ? source
      : await readFile(source).catch((error: unknown) => {
          throw explainFileError(source, "read", error);
        });

  const [{ graphIn }, { traceNetwork }, { namingOfModel, namingOfTable }, { toModelAndWeights }] = await Promise.all([
    import("../data/import/onnx-file.js"),
    import("../data/import/trace.js"),
    import("../data/import/naming.js"),
    import("../data/import/to-weights.js"),
  ]);
  const network = traceNetwork(graphIn(bytes, file), file, options.replaceActivations === true);
  const naming =
    data === undefined
      ? namingOfModel(network, options, onNote)
      : await namingOfTable(network, sourceOf(data), options, onNote);
  const imported = toModelAndWeights(network, { ...naming, name: basename(file).split(".")[0] || "model" }, file);
  if (network.replaced.length > 0) {
    onNote(
      `Warning: z² + z stands in for ${network.replaced.join(" and ")}, so these weights no longer predict as their source does. Train them again.`,
    );
  }
  if (output !== undefined) await writeWeights(output, imported.weights);
  if (modelOutput !== undefined) await writeWhole(modelOutput, printModel(imported.model));
  return imported;
}
