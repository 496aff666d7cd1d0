// The fields that every stored plan has, so that a missing one is named. The verifier judges their values, and the
// fields that a packing adds.

import { z } from "zod";

const numbers = <K extends string>(...keys: K[]): Record<K, z.ZodNumber> =>
  Object.fromEntries(keys.map((key) => [key, z.number()])) as Record<K, z.ZodNumber>;

const Ids = z.array(z.number());
const Named = z.object({ name: z.string() });
const Results = z.array(z.object(numbers("value")));
const Shape = z.object({ kind: z.enum(["batch", "vector", "matrix", "loss"]) });
const Stages = z.array(z.object(numbers("layers", "babySteps")));
const Ciphertexts = z.array(z.object({ pieces: z.array(Named), ...numbers("level") }));
const Program = z.object({
  nodes: z.array(z.object({ args: Ids, frees: Ids, ...numbers("level") })),
  results: Results,
});

export const PlanShape = z.object({
  name: z.string(),
  computation: z.object({
    graph: z.object({ nodes: z.array(z.object({ args: Ids, shape: Shape })), results: Results }),
    states: z.array(Named.extend({ shape: Shape })),
    outputs: z.array(z.string()),
  }),
  training: z.object({
    ...numbers("batch", "steps", "rate", "seed"),
    schedule: z.object({ kind: z.enum(["constant", "cosine", "warmup", "restarts"]) }),
  }),
  inputs: Ciphertexts,
  state: Ciphertexts,
  steps: z.array(Program),
  refresh: Program,
  inference: z.object({
    program: Program,
    inputs: z.array(z.object(numbers("index", "level"))),
    outputs: z.array(Named),
  }),
  parameters: z.object({
    ...numbers("logRing", "depth", "scaleBits", "correction", "digits"),
    bootstrap: z.object({ ...numbers("slots"), toSlots: Stages, toCoefficients: Stages }),
  }),
  rotationKeys: z.array(z.object(numbers("by", "level"))),
  noise: z.object({}),
  predicted: z.object({}),
});
