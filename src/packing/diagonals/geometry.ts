// Which weight lies in which slot of which diagonal.

import type { Shape } from "../../ir/tensor.js";
import { dimensions } from "../../ir/tensor.js";
import type { Total } from "../../ir/totals.js";
import { InvalidPlanError } from "../../ir/verify.js";
import { nextPowerOfTwo, range } from "../../support/arrays.js";
import type { DiagonalLayout, DiagonalRun, MatrixChoice, Side } from "./plan.js";

/** A vector as `count` blocks, one ciphertext each. The last may be shorter than `length`. */
export interface Blocks {
  readonly width: number;
  readonly length: number;
  readonly count: number;
}

/**
 * A matrix has a periodic side and a flat side. On one of them, two blocks share a ciphertext. Each ciphertext of one side
 * and each of the other have a set of diagonals, as many as a periodic block is long.
 */
export interface Geometry {
  readonly periodicSide: MatrixChoice["periodic"];
  readonly paired: Side;
  readonly periodic: Blocks;
  readonly flat: Blocks;
  readonly babySteps: number;
}

/** Diagonal giant · babySteps + baby between these ciphertexts of the two sides. */
export interface DiagonalIndex extends Readonly<Record<Side, number>> {
  readonly giant: number;
  readonly baby: number;
}

export function blocksOf(width: number, length: number): Blocks {
  return { width, length, count: Math.ceil(width / length) };
}

export function lengthOf({ width, length }: Blocks, block: number): number {
  return Math.max(0, Math.min(length, width - block * length));
}

export function blocksIn({ blocks }: Pick<DiagonalLayout, "blocks">, width: number): Blocks {
  const found = blocks.find((each) => each.width === width);
  if (!found) throw new InvalidPlanError(`its layout has no blocks for a width of ${width}`);
  return blocksOf(width, found.length);
}

/** A vector is a matrix of one input. */
export function geometryOf(layout: Pick<DiagonalLayout, "blocks" | "matrices">, shape: Shape): Geometry {
  const [inputs, units] = dimensions(shape, 1);
  if (shape.kind !== "matrix") {
    return {
      periodicSide: "inputs",
      paired: "flat",
      periodic: blocksOf(1, 1),
      flat: blocksIn(layout, units),
      babySteps: 1,
    };
  }
  const choice = layout.matrices.find((each) => each.inputs === inputs && each.units === units);
  if (!choice) throw new InvalidPlanError(`its layout has no matrix of ${inputs}×${units}`);
  const [periodic, flat] = choice.periodic === "inputs" ? [inputs, units] : [units, inputs];
  return {
    periodicSide: choice.periodic,
    paired: choice.paired,
    periodic: blocksIn(layout, periodic),
    flat: blocksIn(layout, flat),
    babySteps: choice.babySteps,
  };
}

/** Of a sum over all rows of a vector, or of each target times each output. */
export function geometryOfTotal(blocks: Blocks, total: Total): Geometry {
  const periodic = total === "byClass" ? blocks : blocksOf(1, 1);
  return {
    periodicSide: "inputs",
    paired: "flat",
    periodic,
    flat: blocks,
    babySteps: Math.ceil(Math.sqrt(periodic.length)),
  };
}

export function ciphertextsOn(geometry: Geometry, side: Side): number {
  return Math.ceil(geometry[side].count / (geometry.paired === side ? 2 : 1));
}

export function giantSteps({ periodic, babySteps }: Geometry): number {
  return Math.ceil(periodic.length / babySteps);
}

/** How many slots of a lane a periodic block must fill. */
export function reachOf({ periodic, flat }: Geometry): number {
  return periodic.length + flat.length - 1;
}

export function diagonalCount(geometry: Geometry): number {
  return ciphertextsOn(geometry, "flat") * ciphertextsOn(geometry, "periodic") * geometry.periodic.length;
}

/** Null where the last giant step has fewer baby steps than the others. */
export function numberOf(geometry: Geometry, { flat, periodic, giant, baby }: DiagonalIndex): number | null {
  const [offset, { length }] = [giant * geometry.babySteps + baby, geometry.periodic];
  return offset < length ? (flat * ciphertextsOn(geometry, "periodic") + periodic) * length + offset : null;
}

export function indexOf(geometry: Geometry, diagonal: number): DiagonalIndex {
  const [{ length }, { babySteps }, across] = [geometry.periodic, geometry, ciphertextsOn(geometry, "periodic")];
  const [set, offset] = [Math.floor(diagonal / length), diagonal % length];
  return {
    flat: Math.floor(set / across),
    periodic: set % across,
    giant: Math.floor(offset / babySteps),
    baby: offset % babySteps,
  };
}

/**
 * Visits each weight of a diagonal, with its place among the matrix's values. A diagonal is stored already rotated by its
 * giant step. `part` is 0 for a slot's real part and 1 for its imaginary part.
 */
export function forEachWeight(
  geometry: Geometry,
  diagonal: number,
  visit: (part: number, slot: number, at: number) => void,
): void {
  const { periodic, flat, babySteps, periodicSide } = geometry;
  const index = indexOf(geometry, diagonal);
  for (const part of [0, 1]) {
    const blockOn = (side: Side): number => (geometry.paired === side ? 2 * index[side] + part : index[side]);
    const [periodicBlock, flatBlock] = [blockOn("periodic"), blockOn("flat")];
    for (let j = 0; j < lengthOf(flat, flatBlock); j++) {
      const slot = index.giant * babySteps + j;
      const inBlock = (slot + index.baby) % periodic.length;
      if (inBlock >= lengthOf(periodic, periodicBlock)) continue;
      const [across, along] = [periodicBlock * periodic.length + inBlock, flatBlock * flat.length + j];
      visit(part, slot, periodicSide === "inputs" ? across * flat.width + along : along * periodic.width + across);
    }
  }
}

/** A total's diagonals, as a run for each ciphertext. */
export function totalRuns(geometry: Geometry, lanes: number): { positions: number; runs: Omit<DiagonalRun, "name">[] } {
  const total = diagonalCount(geometry);
  const positions = Math.min(lanes, nextPowerOfTwo(total));
  const firsts = range(Math.ceil(total / positions)).map((i) => i * positions);
  return {
    positions,
    runs: firsts.map((first) => ({ first, count: Math.min(positions, total - first), position: 0 })),
  };
}
