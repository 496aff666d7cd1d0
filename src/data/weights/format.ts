import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { LIMITS } from "../../ir/limits.js";
import { ActivationFields, activationFault, activationOf } from "../../model/activations.js";
import { fitsOutputs, inputCount, Schema } from "../encode/schema.js";

export const WEIGHTS_FORMAT = "blindgrad-weights";
export const WEIGHTS_VERSION = 3;

/** zod's numbers are finite, so nothing that passes is written as null. */
const StoredLayer = z.object({
  name: z.string(),
  /** Only hidden layers have one. A layer without it is a classifier on the hidden layer before it. */
  ...ActivationFields.partial().shape,
  /** `weights[i][j]` joins input i to unit j. */
  weights: z.array(z.array(z.number()).min(1)).min(1),
  bias: z.array(z.number()).nullable(),
});

const args = (least: number, most: number) => z.array(z.int().min(0)).min(least).max(most);
const StoredNode = z.discriminatedUnion("op", [
  z.object({ op: z.enum(["input", "state"]), name: z.string() }),
  z.object({ op: z.literal("matmul"), args: args(2, 2), transposed: z.boolean() }),
  z
    .object({ op: z.literal("add"), args: args(1, LIMITS.operations), weights: z.array(z.number()) })
    .refine((node) => node.args.length === node.weights.length, "a sum needs a weight for each term"),
  z.object({ op: z.literal("multiply"), args: args(2, 2) }),
  z.object({ op: z.literal("polynomial"), args: args(1, 1), coefficients: z.array(z.number()).min(2) }),
]);
const StoredGraph = z.object({
  nodes: z.array(StoredNode),
  results: z.array(z.object({ name: z.string(), value: z.int().min(0) })),
});

const Fields = z.object({
  format: z.literal(WEIGHTS_FORMAT),
  /** A file has the lowest version that can hold it, so that earlier releases read all that they can. */
  version: z.literal([1, 2, WEIGHTS_VERSION]),
  /** The schema's classes again, for scripts. Null for regression. */
  classes: z.array(z.string()).nullable(),
  schema: Schema,
  /** Only after a decryption: below 2^-noiseBits the numbers are noise, which depends on the secret key. */
  noiseBits: z.number().min(5).optional(),
  /** The k of `loss weighted k`, which is needed to turn scores into probabilities. */
  emphasis: z.number().positive().optional(),
  layers: z.array(StoredLayer).min(1),
  /** Only if a pass has changed the forward pass. It then says how the layers' numbers are used. */
  graph: StoredGraph.optional(),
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
export type StoredNode = z.infer<typeof StoredNode>;
export type StoredGraph = z.infer<typeof StoredGraph>;

export function classesOf(schema: Schema): string[] | null {
  return schema.task === "classify" ? schema.label.classes : null;
}

/** A file with no contradiction is enough to predict from, with no model file. */
function contradictionIn({ classes, schema, layers }: WeightsFile): string | undefined {
  if (!isDeepStrictEqual(classes, classesOf(schema))) return "the classes differ from those of the schema";
  if (new Set(layers.map(({ name }) => name)).size < layers.length) return "two layers have the same name";
  let inputs = inputCount(schema);
  for (const stored of layers) {
    const [{ name, weights, bias }, activation] = [stored, activationOf(stored)];
    const layer = `layer ${JSON.stringify(name)}`;
    const units = weights[0].length;
    if (weights.length !== inputs) return `${layer} has ${weights.length} rows of weights for ${inputs} inputs`;
    if (weights.some((row) => row.length !== units)) return `${layer} has rows of different lengths`;
    if (bias && bias.length !== units) return `${layer} has ${bias.length} biases for ${units} units`;
    const fault = activation && activationFault(activation);
    if (fault) return `${layer}: ${fault}`;
    if (activation) inputs = units;
    else if (!fitsOutputs(schema, units)) return `${layer} has no activation, and its units do not fit the label`;
  }
  return layers.at(-1)?.activation ? "the last layer is a hidden one" : undefined;
}
