import { type Matrix, zeros } from "../../ir/matrix.js";
import { isMissing, nameFinder } from "../read/cells.js";
import { forEachImage } from "./images.js";
import { featureWidth, inputCount, type Schema } from "./schema.js";
import { joinedCells, joinedNumbers, type Selection } from "./selection.js";
import type { EncodingWarnings } from "./warnings.js";

/** Where one score divides two classes. As a target it means neither class, as all zeros does for one-hot targets. */
export const SCORE_CUT = 0.5;

/** Reads no label, and each row's result depends on that row alone. */
export function encodeFeatures(schema: Schema, parts: readonly Selection[], warnings: EncodingWarnings): Matrix {
  const matrix = zeros(rowCount(parts), inputCount(schema));
  const bound = schema.clip ?? Number.POSITIVE_INFINITY;
  let offset = 0;
  for (const feature of schema.features) {
    if (feature.kind === "category") {
      const positions = positionsIn(feature.categories, joinedCells(parts, feature.name), (unseen) =>
        warnings.unseen(feature.name, "category", unseen),
      );
      setOneHot(matrix, offset, positions);
    } else if (feature.kind === "image") {
      const { mean, deviation } = schema.scale === "standard" ? feature : { mean: 0, deviation: 1 };
      forEachImage(parts, feature, (pixels, row) => {
        const start = row * matrix.columns;
        for (let i = 0; i < pixels.length; i++) matrix.values[start + i] = clip((pixels[i] - mean) / deviation, bound);
      });
    } else {
      let clipped = 0;
      joinedNumbers(parts, feature.name).forEach((cell, row) => {
        const filled = Number.isNaN(cell) ? feature.mean : cell;
        const scaled = schema.scale === "standard" ? (filled - feature.mean) / feature.deviation : filled;
        if (Math.abs(scaled) > bound) clipped++;
        matrix.values[row * matrix.columns + offset] = clip(scaled, bound);
      });
      // Clipping is routine for scaled numbers, but it can flatten a whole column of raw ones.
      if (schema.scale === "none") warnings.clipped(feature.name, bound, clipped);
    }
    offset += featureWidth(feature);
  }
  return matrix;
}

/** Every row must have its label, and `outputs` must fit the schema. */
export function encodeTargets(
  schema: Schema,
  outputs: number,
  parts: readonly Selection[],
  warnings: EncodingWarnings,
): Matrix {
  const matrix = zeros(rowCount(parts), outputs);
  if (schema.task === "regress") {
    schema.targets.forEach(({ name, mean, deviation }, column) => {
      joinedNumbers(parts, name).forEach((value, row) => {
        matrix.values[row * outputs + column] = (value - mean) / deviation;
      });
    });
    return matrix;
  }
  const { name, classes } = schema.label;
  const positions = positionsIn(classes, joinedCells(parts, name), (unseen) => warnings.unseen(name, "class", unseen));
  if (outputs === 1) matrix.values.set(positions.map((position) => (position < 0 ? SCORE_CUT : position)));
  else setOneHot(matrix, 0, positions);
  return matrix;
}

/** Each cell's position among the names, or -1 if it is missing or not among them. */
function positionsIn(names: readonly string[], cells: readonly string[], report: (unseen: string[]) => void): number[] {
  const find = nameFinder(names);
  const positions = new Map(Array.from(new Set(cells), (cell) => [cell, find(cell)]));
  report(cells.filter((cell) => positions.get(cell) === -1 && !isMissing(cell)));
  return cells.map((cell) => positions.get(cell) ?? -1);
}

function clip(value: number, bound: number): number {
  return Math.max(-bound, Math.min(bound, value));
}

function setOneHot({ columns, values }: Matrix, offset: number, positions: readonly number[]): void {
  positions.forEach((position, row) => {
    if (position >= 0) values[row * columns + offset + position] = 1;
  });
}

function rowCount(parts: readonly Selection[]): number {
  return parts.reduce((sum, part) => sum + part.size, 0);
}
