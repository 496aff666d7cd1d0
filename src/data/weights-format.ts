import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { fitsOutputs, inputCount, Schema } from "./schema.js";

export const WEIGHTS_FORMAT = "blindgrad-weights";
export const WEIGHTS_VERSION = 1;

/** zod's numbers are finite, so nothing that passes is written as null. */
const StoredLayer = z.object({
  name: z.string(),
  /** Only hidden layers have one. A layer without it is a classifier on the hidden layer before it. */
  activation: z.enum(["polyrelu", "square"]).optional(),
  /** `weights[i][j]` joins input i to unit j. */
  weights: z.array(z.array(z.number()).min(1)).min(1),
  bias: z.array(z.number()).nullable(),
});

const Fields = z.object({
  format: z.literal(WEIGHTS_FORMAT),
  version: z.literal(WEIGHTS_VERSION),
  /** The schema's classes again, for scripts. Null for regression. */
  classes: z.array(z.string()).nullable(),
  schema: Schema,
  /** Only after a decryption: below 2^-noiseBits the numbers are noise, which depends on the secret key. */
  noiseBits: z.number().min(5).optional(),
  layers: z.array(StoredLayer).min(1),
});

export const WeightsFile = Fields.superRefine(
  (file, context) => {
    const message = contradictionIn(file);
    if (message) context.addIssue({ code: "custom", message });
  },
  { when: ({ issues }) => issues.length === 0 },
);

export type WeightsFile = z.infer<typeof Fields>;
export type StoredLayer = z.infer<typeof StoredLayer>;

export function classesOf(schema: Schema): string[] | null {
  return schema.task === "classify" ? schema.label.classes : null;
}

/** A file with no contradiction is enough to predict from, with no model file. */
function contradictionIn({ classes, schema, layers }: WeightsFile): string | undefined {
  if (!isDeepStrictEqual(classes, classesOf(schema))) return "the classes differ from those of the schema";
  if (new Set(layers.map(({ name }) => name)).size < layers.length) return "two layers have the same name";
  let inputs = inputCount(schema);
  for (const { name, activation, weights, bias } of layers) {
    const layer = `layer ${JSON.stringify(name)}`;
    const units = weights[0].length;
    if (weights.length !== inputs) return `${layer} has ${weights.length} rows of weights for ${inputs} inputs`;
    if (weights.some((row) => row.length !== units)) return `${layer} has rows of different lengths`;
    if (bias && bias.length !== units) return `${layer} has ${bias.length} biases for ${units} units`;
    if (activation) inputs = units;
    else if (!fitsOutputs(schema, units)) return `${layer} has no activation, and its units do not fit the label`;
  }
  return layers.at(-1)?.activation ? "the last layer is a hidden one" : undefined;
}
