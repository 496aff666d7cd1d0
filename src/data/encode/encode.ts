import { type Matrix, zeros } from "../../ir/matrix.js";
import { chunks } from "../../support/arrays.js";
import { differAsCodes, nameFinder } from "../read/cells.js";
import { project } from "./components.js";
import { forEachImage } from "./images.js";
import { applyLength } from "./length.js";
import type { Label, NumberFeature, Projection } from "./schema.js";
import { classWeightsOf, featureCount, featureWidth, inputCount, type Schema } from "./schema.js";
import { joinedCells, joinedNumbers, Selection } from "./selection.js";
import { encodeTarget } from "./targets.js";
import type { EncodingWarnings } from "./warnings.js";

/** Where one score divides two classes. As a target it means neither class, as all zeros does for one-hot targets. */
export const SCORE_CUT = 0.5;

/** Rows are projected in parts of about this many numbers, since they may be far wider than their components. */
const NUMBERS_AT_ONCE = 2 ** 22;

/** Reads no label, and each row's result depends on that row alone. */
export function encodeFeatures(schema: Schema, parts: readonly Selection[], warnings: EncodingWarnings): Matrix {
  const { projection, length } = schema;
  const inputs = projection
    ? encodeComponents(schema, projection, parts, warnings)
    : encodeUnprojected(schema, parts, warnings);
  return length ? applyLength(inputs, length) : inputs;
}

function encodeComponents(
  schema: Schema,
  projection: Projection,
  parts: readonly Selection[],
  warnings: EncodingWarnings,
): Matrix {
  const matrix = zeros(rowCount(parts), inputCount(schema));
  const bound = componentBound(schema) ?? Number.POSITIVE_INFINITY;
  let filled = 0;
  for (const { table, rows } of parts) {
    for (const some of chunks(rows, Math.ceil(NUMBERS_AT_ONCE / projection.centre.length))) {
      const { values } = project(projection, encodeUnprojected(schema, [new Selection(table, some)], warnings));
      for (let i = 0; i < values.length; i++) matrix.values[filled++] = clip(values[i], bound);
    }
  }
  return matrix;
}

/** A rare category is a component that is nearly always 0, and clipping would flatten it. A length keeps its direction. */
export function componentBound({ clip, length }: Schema): number | null {
  return length ? null : clip;
}

/** The rows' encoded features, before any projection onto principal components. */
export function encodeUnprojected(schema: Schema, parts: readonly Selection[], warnings: EncodingWarnings): Matrix {
  const matrix = zeros(rowCount(parts), featureCount(schema.features));
  const bound = schema.clip ?? Number.POSITIVE_INFINITY;
  let offset = 0;
  for (const feature of schema.features) {
    if (feature.kind === "category") {
      const [{ name, categories, pooled, verbatim }, cells] = [feature, joinedCells(parts, feature.name)];
      const positions = positionsIn(nameFinder(categories, verbatim), cells, (unseen) => {
        if (!pooled) warnings.unseen(name, "category", unseen);
      });
      warnings.respelled(name, respelled(cells, positions, categories));
      setOneHot(matrix, offset, pooled ? positions.map((at) => (at < 0 ? categories.length : at)) : positions);
    } else if (feature.kind === "image") {
      const { mean, deviation } = schema.scale === "standard" ? feature : { mean: 0, deviation: 1 };
      forEachImage(parts, feature, (pixels, row) => {
        const start = row * matrix.columns;
        for (let i = 0; i < pixels.length; i++) matrix.values[start + i] = clip((pixels[i] - mean) / deviation, bound);
      });
    } else {
      const clipped = setNumbers(matrix, offset, schema, feature, joinedNumbers(parts, feature.name));
      // Clipping is routine for scaled numbers, but it can flatten a whole column of raw ones.
      if (schema.scale === "none") warnings.clipped(feature.name, bound, clipped);
    }
    offset += featureWidth(feature);
  }
  return matrix;
}

/** Writes one numeric feature into the matrix, and returns how many of its values were clipped. */
function setNumbers(
  { columns, values }: Matrix,
  offset: number,
  schema: Schema,
  feature: NumberFeature,
  cells: Float64Array,
): number {
  const [{ mean, deviation, cuts, flag, unknown }, bound] = [feature, schema.clip ?? Number.POSITIVE_INFINITY];
  let clipped = 0;
  cells.forEach((cell, row) => {
    const missing = Number.isNaN(cell) || unknown?.includes(cell);
    const filled = missing ? mean : cell;
    let at = row * columns + offset;
    if (cuts) {
      for (let i = 1; i < cuts.length; i++) {
        values[at++] = Math.max(0, Math.min(1, (filled - cuts[i - 1]) / (cuts[i] - cuts[i - 1])));
      }
    } else {
      const scaled = schema.scale === "standard" ? (filled - mean) / deviation : filled;
      if (Math.abs(scaled) > bound) clipped++;
      values[at++] = clip(scaled, bound);
    }
    if (flag && missing) values[at] = 1;
  });
  return clipped;
}

/** Each row's class weight in every column, if the schema has any. */
export function encodeBalance(schema: Schema, targets: Matrix): Matrix | undefined {
  const weights = classWeightsOf(schema);
  if (!weights) return undefined;
  const balance = zeros(targets.rows, targets.columns);
  for (let row = 0; row < targets.rows; row++) {
    balance.values.fill(weights[trueClass(targets, row)] ?? 0, row * targets.columns, (row + 1) * targets.columns);
  }
  return balance;
}

/** The position of a row's class; -1 for one that the schema lacks. */
export function trueClass({ columns, values }: Matrix, row: number): number {
  if (columns === 1) return values[row] === SCORE_CUT ? -1 : values[row];
  return values.subarray(row * columns, (row + 1) * columns).indexOf(1);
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
    schema.targets.forEach((target, column) => {
      joinedNumbers(parts, target.name).forEach((value, row) => {
        matrix.values[row * outputs + column] = encodeTarget(target, value);
      });
    });
    return matrix;
  }
  const { name, classes } = schema.label;
  const [cells, find] = [joinedCells(parts, name), classFinder(schema.label)];
  const positions = positionsIn(find, cells, (unseen) => warnings.unseen(name, "class", unseen));
  warnings.respelled(name, respelled(cells, positions, classes));
  const exact = nameFinder(classes, schema.label.verbatim);
  warnings.fullStops(name, cells.filter((cell, i) => positions[i] >= 0 && exact(cell) < 0).length);
  if (outputs === 1) matrix.values.set(positions.map((position) => (position < 0 ? SCORE_CUT : position)));
  else setOneHot(matrix, 0, positions);
  return matrix;
}

/** Some data sets end each row of one file with a full stop, and those of another without. */
export function classFinder({ classes, verbatim }: Label): (cell: string) => number {
  const bare = (name: string): string => name.replace(/\s*\.$/, "");
  const [exact, loose] = [nameFinder(classes, verbatim), nameFinder(classes.map(bare), verbatim)];
  return (cell) => (exact(cell) >= 0 ? exact(cell) : loose(bare(cell)));
}

/** Each cell's position among the names, or -1 if it is missing or not among them. */
function positionsIn(
  find: (name: string) => number,
  cells: readonly string[],
  report: (unseen: string[]) => void,
): number[] {
  const positions = new Map(Array.from(new Set(cells), (cell) => [cell, find(cell)]));
  report(cells.filter((cell) => positions.get(cell) === -1 && cell !== ""));
  return cells.map((cell) => positions.get(cell) ?? -1);
}

/** The cells that were matched to a name as numbers, but may be other codes. */
function respelled(
  cells: readonly string[],
  positions: readonly number[],
  names: readonly string[],
): [string, string][] {
  return cells.flatMap((cell, i): [string, string][] => {
    const name = names[positions[i]] ?? cell;
    return cell !== name && differAsCodes(cell, name) ? [[cell, name]] : [];
  });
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
