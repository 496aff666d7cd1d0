import { readFile } from "node:fs/promises";
import { z } from "zod";
import { fromRows, type Matrices, type Matrix, toRows } from "../../ir/matrix.js";
import type { Computation } from "../../ir/tensor.js";
import type { Activated } from "../../model/activations.js";
import { activationOf, activationVersion, describeActivation } from "../../model/activations.js";
import { type Architecture, layersOf } from "../../model/layers.js";
import type { Model } from "../../model/model.js";
import { InputError } from "../../support/errors.js";
import { errorAt, explainFileError, firstFault, list, quote } from "../../support/messages.js";
import { sizedBy } from "../encode/agreement.js";
import type { Schema } from "../encode/schema.js";
import { schemaVersion } from "../encode/schema.js";
import { classesOf, type StoredLayer, WEIGHTS_FORMAT, WEIGHTS_VERSION, WeightsFile } from "./format.js";
import { ownGraphOf, predictorOf } from "./forward.js";

export { WeightsFile };

export function toWeightsFile(
  model: Architecture,
  schema: Schema,
  parameters: Matrices,
  { noiseBits, computation }: { readonly noiseBits?: number; readonly computation?: Computation } = {},
): WeightsFile {
  const rowsOf = (name: string, rows: number, columns: number): number[][] => {
    const matrix = parameters.get(name);
    if (matrix?.rows !== rows || matrix.columns !== columns) {
      throw new Error(`The parameters lack ${name} of ${rows} × ${columns}`);
    }
    if (!matrix.values.every(Number.isFinite)) {
      throw new Error(`Training diverged: ${name} holds numbers that are not finite. Try a lower \`rate\`.`);
    }
    return toRows(matrix);
  };
  const planned = layersOf(model);
  const graph = computation && ownGraphOf(computation, planned);
  const layers = planned.map(
    ({ name, inputs, units, hidden }): StoredLayer => ({
      name,
      ...hidden,
      weights: rowsOf(`${name}.weights`, inputs, units),
      bias: model.network.bias ? rowsOf(`${name}.bias`, 1, units)[0] : null,
    }),
  );
  const { emphasis } = model.train;
  const version = Math.max(
    schemaVersion(schema),
    graph || emphasis ? 2 : 1,
    ...planned.map(({ hidden }) => (hidden ? activationVersion(hidden) : 1)),
  ) as WeightsFile["version"];
  return {
    format: WEIGHTS_FORMAT,
    version,
    classes: classesOf(schema),
    schema,
    ...(noiseBits && { noiseBits }),
    ...(emphasis && { emphasis }),
    layers,
    ...(graph && { graph }),
  };
}

/** The model with these weights' widths where it says `auto`. */
export function sizedFor(model: Model, { schema, layers }: WeightsFile): Model {
  const outputs = model.network.autoOutputs ? layers[layers.length - 1].weights[0].length : model.network.outputs;
  return sizedBy({ ...model, network: { ...model.network, outputs } }, schema);
}

/** The file's weights by parameter name. The file must hold exactly the model's layers. */
export function parametersOf(model: Model, file: WeightsFile): Matrices {
  const misfit = (cause: string): InputError =>
    new InputError(`The weights do not fit the model: ${cause}. Use the model file that they were trained with.`);
  const unclaimed = new Map(file.layers.map((layer) => [layer.name, layer]));
  const parameters = new Map<string, Matrix>();
  for (const { name, inputs, units, hidden } of layersOf(model)) {
    const stored = unclaimed.get(name);
    if (!stored) throw misfit(`they have no layer ${quote(name)}`);
    unclaimed.delete(name);
    const expectSame = (inFile: string, inModel: string): void => {
      if (inFile !== inModel) throw misfit(`layer ${quote(name)} has ${inFile}, where the model has ${inModel}`);
    };
    const weights = fromRows(stored.weights);
    expectSame(`${weights.rows} × ${weights.columns} weights`, `${inputs} × ${units} weights`);
    const described = (layer: Activated | null): string => (layer ? describeActivation(layer) : "no activation");
    expectSame(described(activationOf(stored)), described(hidden));
    expectSame(
      stored.bias ? `${stored.bias.length} biases` : "no bias",
      model.network.bias ? `${units} biases` : "no bias",
    );
    parameters.set(`${name}.weights`, weights);
    if (stored.bias) parameters.set(`${name}.bias`, fromRows([stored.bias]));
  }
  if (unclaimed.size > 0) throw misfit(`the model has no layer ${list(Array.from(unclaimed.keys()))}`);
  return parameters;
}

/** What every version of the format has, read first so that a newer file is not mistaken for a damaged one. */
const Heading = z.object({ format: z.literal(WEIGHTS_FORMAT), version: z.number() });

const REMEDY = "Give a weights file as blindgrad wrote it with -o";

/** From a path, or from a program, which may have changed them. */
export async function loadWeights(source: WeightsFile | string): Promise<WeightsFile> {
  return typeof source === "string" ? readWeights(source) : checkedWeights(source, "weights");
}

export async function readWeights(path: string): Promise<WeightsFile> {
  let json: unknown;
  try {
    // TextDecoder drops the byte order mark that some editors add.
    json = JSON.parse(new TextDecoder().decode(await readFile(path)));
  } catch (error) {
    if (error instanceof SyntaxError) throw errorAt({ file: path }, "this is not JSON, or it is cut short", REMEDY);
    throw explainFileError(path, "read", error);
  }
  return checkedWeights(json, path);
}

function checkedWeights(json: unknown, origin: string): WeightsFile {
  const place = { file: origin };
  const heading = Heading.safeParse(json);
  if (!heading.success) throw errorAt(place, "this is not a blindgrad weights file", REMEDY);
  if (heading.data.version > WEIGHTS_VERSION) {
    const cause = `the weights have format version ${heading.data.version}, and this blindgrad reads up to ${WEIGHTS_VERSION}`;
    throw errorAt(place, cause, "Upgrade blindgrad");
  }
  const file = WeightsFile.safeParse(json);
  if (!file.success) throw errorAt(place, `the weights file is damaged (${firstFault(file.error)})`, REMEDY);
  try {
    if (file.data.graph) predictorOf(file.data);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw errorAt(place, `the weights file is damaged (graph: ${error.message.replace(/\.( .*)?$/, "")})`, REMEDY);
  }
  return file.data;
}
