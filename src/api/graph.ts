// Training steps that users write by hand.

import type { CryptoDefinition, TrainDefinition } from "../dsl/define.js";
import { readGraphSettings } from "../dsl/graph-settings.js";
import { defineComputation, type GraphBuilder } from "../ir/define-graph.js";
import type { Training } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import type { CryptoSettings } from "../model/model.js";
import { InputError } from "../support/errors.js";

/** Made by `defineGraph`, for `compile`. */
export interface TrainingGraph {
  readonly kind: "graph";
  readonly name: string;
}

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

/** The settings, checked and with their defaults. */
export function settingsFor(
  { graph }: Computation,
  settings: GraphSettings,
): { training: Training; crypto: CryptoSettings } {
  const { train, crypto } = readGraphSettings(settings);
  const { batch, length, rate, schedule, seed } = train;
  if (rate === "auto" && graph.nodes.some(({ op }) => op === "timesRate")) {
    throw new InputError("The graph uses the learning rate, which has no default. Give a number as `train.rate`.");
  }
  return { training: { batch, steps: length.count, schedule, seed, rate: rate === "auto" ? 1 : rate }, crypto };
}
