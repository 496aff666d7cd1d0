// What scoring returns of a checkpoint. The server's programs and the key holder's reading both follow these lists.

import type { Computation } from "./tensor.js";

/** Each is summed over all rows, and kept apart by column. The error is the output less its target. */
export const TOTALS = [
  "targets",
  "squaredTargets",
  "outputs",
  "squaredErrors",
  /** Times the row's class weight. Only where the uploads have one. */
  "balancedErrors",
  /** Those times the target, which leaves the errors at the true class. */
  "trueErrors",
  /** A matrix: each target times each output. */
  "byClass",
] as const;
export type Total = (typeof TOTALS)[number];

/** `totals` are sums over all rows, and `pairs` each row's outputs and targets. */
export type ScoreForm = "totals" | "pairs";

/** The names of a scoring program's results, in their order. */
export function scoredNames(form: ScoreForm, computation: Computation): Total[] {
  if (form === "pairs") return ["outputs", "targets"];
  return TOTALS.filter((name) => name !== "balancedErrors" || inputWidth(computation, "balance") !== undefined);
}

/** The factors of each total, from a batch's values. `weights` is empty where the uploads have no class weights. */
export function factorsOfTotals<V>(
  outputs: V,
  targets: V,
  error: V,
  weights: readonly V[],
): Record<Exclude<Total, "byClass">, V[]> {
  return {
    targets: [targets],
    squaredTargets: [targets, targets],
    outputs: [outputs],
    squaredErrors: [error, error],
    balancedErrors: [...weights, error, error],
    trueErrors: [...weights, targets, error, error],
  };
}

/** The width of one of the graph's inputs, if it has that input. */
export function inputWidth({ graph }: Computation, name: string): number | undefined {
  const input = graph.nodes.find((node) => node.op === "input" && node.name === name);
  return input?.shape.kind === "batch" ? input.shape.width : undefined;
}

/** Whether it has a model's targets, and a last output to hold against them. */
export function isScorable(computation: Computation): boolean {
  const { graph, outputs } = computation;
  const last = graph.results.find(({ name }) => name === outputs.at(-1));
  const shape = last && graph.nodes[last.value].shape;
  return shape?.kind === "batch" && shape.width === inputWidth(computation, "targets");
}
