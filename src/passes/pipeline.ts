// The passes that every packing shares: those before its own, and those after. planner/driver.ts runs all in order.

import type { CkksGraph, LeveledGraph, Program } from "../ir/ckks.js";
import type { Computation } from "../ir/tensor.js";
import type { Listing } from "../ir/text.js";
import { describeTensor, listing } from "../ir/text.js";
import { largest } from "../support/arrays.js";
import { checkComputation } from "./check-computation.js";
import { assignLevels, neededLevels } from "./ckks/assign-levels.js";
import { planFrees } from "./ckks/liveness.js";
import { placeRescales } from "./ckks/place-rescales.js";
import { differentiate } from "./differentiate.js";

const BEFORE_PACKING = ["differentiate", "check-computation"];
const AFTER_PACKING = ["assign-levels", "place-rescales", "liveness", "rotation-keys", "choose-parameters"];

/** Every pass of a plan whose packing has these, in order. Each is a file of that name. */
export function passesAround(ofPacking: readonly string[]): string[] {
  return [...BEFORE_PACKING, ...ofPacking, ...AFTER_PACKING];
}

/** The graph after a pass, and what the pass has found beside it. */
export type Snapshot = { readonly findings?: readonly unknown[] } & (
  | { readonly kind: "listing"; readonly listing: Listing }
  | { readonly kind: "ckks"; readonly graph: CkksGraph }
  | { readonly kind: "leveled"; readonly graph: LeveledGraph }
  | { readonly kind: "program"; readonly graph: Program }
);

export type Trace = (pass: string, snapshot: Snapshot) => void;

/** Before packing: the computation with its gradients derived, unless ciphertexts cannot carry it out. */
export function deriveGradients(source: Computation, trace?: Trace): Computation {
  const computation = { ...source, graph: differentiate(source.graph) };
  const snapshot: Snapshot = { kind: "listing", listing: listing(computation.graph, describeTensor) };
  trace?.("differentiate", snapshot);
  checkComputation(computation);
  trace?.("check-computation", snapshot);
  return computation;
}

/** The level at which the bootstraps of a graph must deliver, if its results are to have theirs. */
export function bootstrapLevel(graph: CkksGraph, resultLevels: readonly number[]): number {
  const needed = neededLevels(graph, resultLevels);
  return largest(graph.nodes.map(({ op }, id) => (op === "bootstrap" ? needed[id] : 0)));
}

/** After packing: a program whose results have the given levels. Keys and parameters follow from the programs. */
export function schedule(
  graph: CkksGraph,
  resultLevels: readonly number[],
  refreshedLevel: number,
  trace?: Trace,
): Program {
  const leveled = assignLevels(graph, resultLevels, refreshedLevel);
  trace?.("assign-levels", { kind: "leveled", graph: leveled });
  const rescaled = placeRescales(leveled);
  trace?.("place-rescales", { kind: "leveled", graph: rescaled });
  const program = planFrees(rescaled);
  trace?.("liveness", { kind: "program", graph: program });
  return program;
}

/** The level at which a graph reads each ciphertext of the state or the batch. */
export function sourceLevels(
  graph: CkksGraph,
  resultLevels: readonly number[],
  op: "state" | "input",
  count: number,
): number[] {
  const needed = neededLevels(graph, resultLevels);
  const levels: number[] = Array(count).fill(0);
  graph.nodes.forEach((node, id) => {
    if (node.op === op) levels[node.index] = needed[id];
  });
  return levels;
}
