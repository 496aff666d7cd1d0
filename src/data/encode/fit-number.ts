// The encoding of one column of numbers.

import type { DataSettings } from "../../model/model.js";
import { formatCount } from "../../support/format.js";
import { errorAt, list, type Place, quote } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import { hasLeadingZero } from "../read/cells.js";
import { cutsOf } from "./pieces.js";
import type { NumberFeature, Target } from "./schema.js";
import { joinedNumbers, placeOf, type Selection } from "./selection.js";
import { findStrays, type Strays } from "./strays.js";
import { encodeTarget, logUnitFor } from "./targets.js";

/** `note` is told of codes, and `noteCells` of other doubtful cells. */
export function fitNumber(
  training: readonly Selection[],
  name: string,
  { pieces, missing, scale }: DataSettings,
  note: Note,
  noteCells: Note,
): NumberFeature {
  const cells = joinedNumbers(training, name);
  const present = cells.filter((value) => !Number.isNaN(value));
  if (present.every(Number.isInteger)) noteLeadingZeros(training[0], name, noteCells);
  const strays = scale === "robust" ? findStrays(present) : null;
  if (strays) noteStrays(training, name, strays, note, noteCells);

  const values = strays ? present.filter((value) => !isStray(strays, value)) : present;
  const cuts = pieces === undefined ? undefined : cutsOf(values, pieces, scale === "robust" ? "each" : "all");
  const unknown = strays?.codes.length ? [...strays.codes] : undefined;
  const flag = missing === "flag" && (present.length < cells.length || !!unknown);
  // Ramps end at the outer cuts, so what lies beyond them should not move the value that fills a gap.
  const seen =
    cuts && scale === "robust" ? values.map((value) => Math.max(cuts[0], Math.min(cuts.at(-1) ?? 0, value))) : values;
  return {
    kind: "number",
    ...statisticsOf(training, name, seen),
    ...(cuts && { cuts }),
    ...(flag && { flag }),
    ...(unknown && { unknown }),
  };
}

/** A label is never changed, since a far one may be the very row that matters. So its strays are only named. */
export function fitTarget(
  training: readonly Selection[],
  name: string,
  { transform, scale }: DataSettings,
  note: Note,
): Target {
  const values = joinedNumbers(training, name);
  const strays = scale === "robust" ? findStrays(values) : null;
  if (strays) {
    const { place, cause } = describeCells(training, name, (value) => isStray(strays, value));
    const remedy = "Training will be drawn to it. If it is a slip or means unknown, correct the cell or leave it empty";
    note(`Warning: ${errorAt(place, cause, remedy).message}`);
  }
  if (!transform) return statisticsOf(training, name, values);
  const logUnit = logUnitFor(values);
  const logs = values.map((value) => encodeTarget({ name, mean: 0, deviation: 1, logUnit }, value));
  return { ...statisticsOf(training, name, logs), logUnit };
}

function noteLeadingZeros(rows: Selection, name: string, note: Note): void {
  const cells = rows.cells(name);
  const index = cells.findIndex(hasLeadingZero);
  if (index < 0) return;
  const remedy = "If such cells are codes, list the column under `categorical`";
  note(errorAt(rows.place(index, name), `${quote(cells[index])} is read as a number`, remedy).message);
}

function isStray({ least, most }: Strays, value: number): boolean {
  return value < least || value > most;
}

function noteStrays(training: readonly Selection[], name: string, strays: Strays, note: Note, noteCells: Note): void {
  const { codes } = strays;
  const cells = joinedNumbers(training, name);
  if (codes.length > 0) {
    const rows = formatCount(cells.filter((value) => codes.includes(value)).length, "row");
    const cause = `${list(codes.map(String), String)}, in ${rows}, lies far from all other values, and is taken for a code that means unknown`;
    note(errorAt(placeOf(training, name), cause, "If it is a real value, use `scale standard`").message);
  }
  const isLone = (value: number): boolean => isStray(strays, value) && !codes.includes(value);
  if (!cells.some(isLone)) return;
  const { place, cause } = describeCells(training, name, isLone);
  noteCells(errorAt(place, `${cause}, and has no part in the column's scale`, "Correct it if it is a slip").message);
}

/** Names the first of the chosen cells, and counts the others. */
function describeCells(
  training: readonly Selection[],
  name: string,
  isChosen: (value: number) => boolean,
): { place: Place; cause: string } {
  const [{ part, index }, ...others] = training.flatMap((each) =>
    Array.from(each.numbers(name)).flatMap((value, i) => (isChosen(value) ? { part: each, index: i } : [])),
  );
  const more = others.length > 0 ? `, like ${formatCount(others.length, "more cell")},` : "";
  return {
    place: part.place(index, name),
    cause: `${quote(part.cells(name)[index])}${more} lies far from the other values`,
  };
}

/** The mean and population deviation. */
function statisticsOf(training: readonly Selection[], name: string, values: Float64Array): Target {
  // Rounding in the sums would give a constant such as 0.1 a tiny deviation, and scaling would blow that up.
  if (values.every((value) => value === values[0])) return { name, mean: values[0] ?? 0, deviation: 1 };
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const deviation = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
  if (!Number.isFinite(deviation) || deviation === 0) {
    const cause = `the numbers are too ${deviation === 0 ? "small" : "large"} to scale`;
    throw errorAt(placeOf(training, name), cause, "Give them in other units");
  }
  return { name, mean, deviation };
}
