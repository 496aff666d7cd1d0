// Which cells of a table stand for a missing one, where the usual words would be wrong.

import { list, quote } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import { isNumber, isUsuallyMissing, USUALLY_ABSENT } from "../read/cells.js";
import { isProgramsMark, withoutMark } from "../read/marks.js";
import { describeColumn, type Table } from "../read/table.js";
import { FEW_VALUES } from "./notation.js";

const SALES_REGIONS = new Set("AF AN AS EU OC SA AP ME LA UK EMEA APAC APJ LATAM AMER MEA MENA ANZ ROW".split(" "));
const OVERRULE = "--absent lists what counts as missing";

/** The value for `absent` that these columns call for, or undefined if the usual words serve. */
export function guessAbsent(
  table: Table,
  features: readonly number[],
  labels: readonly number[],
  note: Note,
): string[] | undefined {
  const [usual, added] = [new Set<string>(), new Set<string>()];
  let [named, amongNumbers]: [string | undefined, boolean] = [undefined, false];
  for (const i of [...labels, ...features]) {
    const cells = table.cells(i).filter((cell) => cell !== "");
    const texts = cells.filter((cell) => !isNumber(cell));
    if (texts.length === 0) continue;
    const distinct = [...new Set(cells)];
    const [gaps, others] = [distinct.filter(isUsuallyMissing), distinct.filter((cell) => withoutMark(cell) !== "")];
    const numeric = others.length > 0 && others.every((cell) => isNumber(withoutMark(cell)));
    for (const gap of gaps) usual.add(gap);
    if (namesSomething(gaps, others)) named ??= describeColumn(table, i);
    amongNumbers ||= numeric && gaps.includes("NA");
    // Among many numbers a mark is read as missing anyway.
    if (numeric && !labels.includes(i) && (others.length > FEW_VALUES || texts.length * 2 <= cells.length)) continue;
    for (const mark of distinct.filter(isProgramsMark)) added.add(mark);
  }
  // A program that writes NA for a missing number writes it for missing text too.
  const keepsNa = named !== undefined && !amongNumbers;
  const isAbsent = (word: string): boolean => !(keepsNa && word.toUpperCase() === "NA");
  const found = [...usual, ...added].filter(isAbsent);
  if (keepsNa) note(`${table.file}: in ${named}, ${quote("NA")} is read as a name like the others. ${OVERRULE}.`);
  if (found.length > 0) note(`${table.file}: read ${list(found)} as missing. ${OVERRULE}.`);
  return keepsNa || added.size > 0 ? [...USUALLY_ABSENT.filter(isAbsent), ...added] : undefined;
}

/** NA is North America among regions and Namibia among countries, and Na is sodium among elements. */
function namesSomething(gaps: readonly string[], others: readonly string[]): boolean {
  if (others.length === 0) return false;
  if (gaps.includes("Na")) return others.length > 1 && others.every((cell) => /^[A-Z][a-z]?$/.test(cell));
  if (!gaps.includes("NA")) return false;
  const countries = new Intl.DisplayNames("en", { type: "region", fallback: "none" });
  const isCountry = (cell: string): boolean => others.length > 2 && /^[A-Z]{2}$/.test(cell) && !!countries.of(cell);
  return others.every((cell) => SALES_REGIONS.has(cell) || isCountry(cell));
}
