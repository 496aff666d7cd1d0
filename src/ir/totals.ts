// What scoring returns of a checkpoint. The server's programs and the key holder's reading both follow these lists.

import type { Extent } from "./grid.js";
import type { Computation } from "./tensor.js";
import { type Axis, otherAxis } from "./tile.js";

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

/** Where the last output lies in a tile. */
export interface OutputLayout {
  readonly axis: Axis;
  readonly width: number;
}

export interface Quantity {
  readonly name: string;
  readonly axis: Axis;
  readonly extent: Extent;
}

export function vectorAlong({ axis, width }: OutputLayout, lanes: boolean): Extent {
  return { lanes, rows: axis === "rows" ? width : null, columns: axis === "columns" ? width : null };
}

export function quantitiesOf(form: ScoreForm, layout: OutputLayout, balanced: boolean): Quantity[] {
  const { axis, width } = layout;
  if (form === "pairs")
    return ["outputs", "targets"].map((name) => ({ name, axis, extent: vectorAlong(layout, true) }));
  return TOTALS.filter((name) => balanced || name !== "balancedErrors").map((name) =>
    name === "byClass"
      ? { name, axis: otherAxis(axis), extent: { lanes: false, rows: width, columns: width } }
      : { name, axis, extent: vectorAlong(layout, false) },
  );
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
