// Training steps that users write by hand.

import { type CryptoDefinition, defineModel, settingsIn, type TrainDefinition } from "../dsl/define.js";
import { InputError } from "../errors.js";
import { defineComputation, type GraphBuilder } from "../ir/define-graph.js";
import type { Model } from "../ir/model.js";
import type { Computation } from "../ir/tensor.js";

/** Made by `defineGraph`, for `compile`. */
export interface TrainingGraph {
  readonly kind: "graph";
  readonly name: string;
}

const TRAIN_SETTINGS = ["batch", "steps", "rate", "schedule", "seed"] as const;

/** As in a model file. `rate` has no default, and is needed if the graph uses `timesRate`. */
export interface GraphSettings {
  readonly train?: Pick<TrainDefinition, "batch" | "steps" | "schedule" | "seed"> & { readonly rate?: number };
  readonly crypto?: CryptoDefinition;
}

const computations = new WeakMap<object, Computation>();

/** Calls `build` once, to describe one training step. */
export function defineGraph(name: string, build: (graph: GraphBuilder) => void): TrainingGraph {
  if (typeof name !== "string" || typeof build !== "function") {
    throw new InputError("defineGraph takes a name, and a function that builds the graph.");
  }
  const graph = Object.freeze({ kind: "graph", name } as const);
  computations.set(graph, defineComputation(build));
  return graph;
}

export function computationOf(subject: unknown): Computation | undefined {
  return computations.get(subject as object);
}

/** The settings, checked and completed as those of a model with no layers to speak of. */
export function settingsFor(name: string, { graph }: Computation, { train = {}, crypto }: GraphSettings): Model {
  const [stray] =
    settingsIn("train", train).find(([setting]) => !TRAIN_SETTINGS.some((each) => each === setting)) ?? [];
  if (stray !== undefined) {
    throw new InputError(`A graph has no setting \`${stray}\`. Its \`train\` takes ${TRAIN_SETTINGS.join(", ")}.`);
  }
  if (typeof train.rate !== "number" && graph.nodes.some(({ op }) => op === "timesRate")) {
    throw new InputError("The graph uses the learning rate, which has no default. Give a number as `train.rate`.");
  }
  return defineModel({ name, input: 1, output: 1, train: { ...train, rate: train.rate ?? 1 }, crypto });
}
