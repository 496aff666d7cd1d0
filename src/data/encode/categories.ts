// The classes or categories of a column, each under one spelling.

import { distance } from "fastest-levenshtein";
import { LIMITS } from "../../ir/limits.js";
import { errorAt, list, type Place, quote } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import { judgeNotation } from "../profile/notation.js";
import { isNumber, keyFor, sortNames } from "../read/cells.js";
import { isProgramsMark } from "../read/marks.js";
import { holdsCodes, type Selection } from "./selection.js";

interface Category {
  readonly key: string;
  readonly first: Place;
  /** How many rows use each spelling. */
  readonly spellings: Map<string, number>;
  rows: number;
}

/** A name that is used in this many rows is not taken for a typo. */
const COMMON = 10;
const SHORTEST_COMPARED = 4;
/** pandas writes the class 1 as 1.0 once its column has a gap. */
const ZERO_FRACTION = /^(-?\d{1,12})\.0{0,2}$/;

/** Sorted, and the same for any order of the rows. `noun` and `remedy` are for a column with too many. */
export function namesIn(
  parts: readonly Selection[],
  column: string,
  noun: string,
  remedy: string,
  note: Note,
): { names: string[]; verbatim: boolean } {
  const verbatim = holdsCodes(parts, column);
  const byKey = new Map<string, Category>();
  const byCell = new Map<string, Category>();
  for (const part of parts) {
    part.cells(column).forEach((cell, i) => {
      if (cell === "") return;
      let category = byCell.get(cell);
      if (!category) {
        const key = keyFor(verbatim)(cell);
        category = byKey.get(key) ?? { key, first: part.place(i, column), spellings: new Map(), rows: 0 };
        byCell.set(cell, category);
        if (byKey.set(key, category).size > LIMITS.categories) {
          throw errorAt(category.first, `the column passes the limit of ${LIMITS.categories} ${noun}`, remedy);
        }
      }
      category.spellings.set(cell, (category.spellings.get(cell) ?? 0) + 1);
      category.rows++;
    });
  }
  const categories = Array.from(byKey.values());
  const merged = categories.filter(({ spellings }) => spellings.size > 1);
  if (merged.length > 0) {
    const spellings = list(
      merged.map(({ spellings }) => sortNames(spellings.keys()).map(quote).join(" = ")),
      String,
    );
    note(
      `${merged[0].first.file}: column ${quote(column)} spells some ${noun} in several ways, taken as one: ${spellings}.`,
    );
  }
  noteTypos(categories, note);
  noteUnits(categories, noun, note);
  noteMarks(categories, noun, note);
  // Sorting the keys keeps the order the same however the names are spelled.
  const rank = new Map(sortNames(byKey.keys()).map((key, i) => [key, i]));
  const sorted = categories.sort((a, b) => (rank.get(a.key) ?? 0) - (rank.get(b.key) ?? 0)).map(spellingOf);
  return { names: verbatim ? sorted : sorted.map((name) => name.replace(ZERO_FRACTION, "$1")), verbatim };
}

/** The commonest spelling, and of equals the first in sorted order. */
function spellingOf({ spellings }: Category): string {
  const [commonest] = sortNames(spellings.keys()).sort((a, b) => (spellings.get(b) ?? 0) - (spellings.get(a) ?? 0));
  return commonest.normalize();
}

/** Points out a name that is used once and is one letter from a common one, or is the only text among numbers. */
function noteTypos(categories: readonly Category[], note: Note): void {
  const common = categories.filter(({ rows }) => rows >= COMMON);
  const texts = categories.filter(({ key }) => !isNumber(key));
  for (const rare of texts.filter(({ rows }) => rows === 1)) {
    const near = common.find(({ key }) => key.length >= SHORTEST_COMPARED && distance(key, rare.key) === 1);
    if (!near && (texts.length > 1 || common.length === 0)) continue;
    const likeness = near ? `is much like ${quote(spellingOf(near))}` : "the other cells are numbers";
    const cause = `${quote(spellingOf(rare))} occurs once, and ${likeness}`;
    note(errorAt(rare.first, cause, "Correct it if it is a slip").message);
  }
}

function noteUnits(categories: readonly Category[], noun: string, note: Note): void {
  const notation = judgeNotation(categories.map(spellingOf));
  const example = categories.find(({ key }) => !isNumber(key));
  if (!notation || !example || (noun === "classes" && categories.length <= COMMON)) return;
  const cause = `cells such as ${quote(spellingOf(example))} are read as ${noun}`;
  note(
    errorAt(example.first, cause, `To read them as numbers, list the column under \`${notation}\` in the data block`)
      .message,
  );
}

function noteMarks(categories: readonly Category[], noun: string, note: Note): void {
  const mark = categories.find(({ key }) => isProgramsMark(key));
  if (!mark) return;
  const cause = `${quote(spellingOf(mark))} is read as one of the ${noun}`;
  note(errorAt(mark.first, cause, "If it marks a missing cell, list it under `absent` in the data block").message);
}
