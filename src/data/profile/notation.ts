// Whether a column's cells are dates or numbers with a unit, and not codes that look so.

import { groupBy, sum } from "../../support/arrays.js";
import { byUnit } from "../encode/notation.js";
import { hasLeadingZero, isNumber } from "../read/cells.js";
import { parseDate } from "../read/dates.js";
import { marksGap, withoutMark } from "../read/marks.js";
import { isNumeral } from "../read/numerals.js";
import { parseQuantity, type Quantity } from "../read/quantities.js";

/** A column with so few distinct values can be categorical, however short the table. */
export const FEW_VALUES = 12;
const MOST_BANDS = 30;
/** A column's kind is that of this share of its cells. The rest are then taken for typos, and are reported. */
const MOST = { dates: 0.8, units: 0.9 };
/** Those that `Intl` lacks. */
const FURTHER_UNITS =
  "‰ mg μg mcg iu mmol mol meq dl cl mmhg kpa hpa bpm kcal cal kj lbs yr yrs y mo mos wks hrs mins secs sqft sqm m2 m3 kw kwh hp cc hz khz mhz ghz db ppm pcs";

let knownUnits: Set<string> | undefined;

/** `column` has no empty cell. */
export function judgeNotation(column: readonly string[]): "dates" | "units" | null {
  const cells = column.filter((cell) => !marksGap(cell));
  const distinct = [...new Set(cells)];
  if (distinct.length < 2) return null;
  const isDate = (cell: string): boolean =>
    !(Number.isNaN(parseDate(cell, "dmy")) && Number.isNaN(parseDate(cell, "mdy")));
  if (distinct.every(isNumber)) return distinct.every(isDate) ? "dates" : null;
  if (cells.filter(isDate).length > MOST.dates * cells.length) return "dates";
  return !areBands(cells, distinct.length) && haveUnit(cells.map(withoutMark), distinct.length) ? "units" : null;
}

/** A few values, of which one is open-ended or a word, as in 10 yrs, 20 yrs and over 40 yrs. A typo does not repeat. */
function areBands(cells: readonly string[], values: number): boolean {
  if (values > MOST_BANDS) return false;
  const others = groupBy(
    cells.filter((cell) => !parseQuantity(cell)),
    (cell) => cell,
  );
  return others.some((same) => same.length > 1 || (values <= FEW_VALUES && cells.length > 2 * values));
}

function haveUnit(cells: readonly string[], values: number): boolean {
  const quantities = cells.flatMap((cell) => parseQuantity(cell) ?? []);
  if (quantities.length < MOST.units * cells.length) return false;
  const units = byUnit(quantities);
  if (units.length === 0) return quantities.length > cells.filter(isNumeral).length;
  // Few values with differing letters are codes, as 1st and 2nd are. One letter among bare numbers is a slip.
  const agreed =
    units.length === 1 || units.every(([{ money }]) => money) || units[0].length > MOST.units * cells.length;
  const mixed =
    values > FEW_VALUES && units.length <= 3 && units.every(([{ unit }]) => unit.length > 1 && isKnown(unit));
  return (mixed || (agreed && isUnit(units[0], cells))) && sum(units.map(({ length }) => length)) * 2 >= cells.length;
}

/** Letters after digits also make masked postcodes and flat numbers, such as 514xx and 12B. */
function isUnit(quantities: readonly Quantity[], cells: readonly string[]): boolean {
  const [{ unit, money }] = quantities;
  if (money || unit === "%") return true;
  const numerals = quantities.map(({ numeral }) => numeral);
  if (/^x+$/.test(unit) || numerals.some(hasLeadingZero)) return false;
  if (numerals.some((numeral) => /[.,]/.test(numeral))) return true;
  const attachedCapital = cells.some((cell) => /\d[A-Z]$/.test(cell));
  // A word that stands apart, as in 12 visits, names what is counted.
  const word = unit.length > 2 && cells.some((cell) => cell.endsWith(` ${unit}`));
  return (isKnown(unit) && !attachedCapital) || word;
}

function isKnown(unit: string): boolean {
  knownUnits ??= new Set([...FURTHER_UNITS.split(" "), ...Intl.supportedValuesOf("unit").flatMap(spellingsOf)]);
  return unit.includes("/") || knownUnits.has(unit);
}

function spellingsOf(unit: string): string[] {
  return (["narrow", "short", "long"] as const).flatMap((unitDisplay) => {
    const format = new Intl.NumberFormat("en", { style: "unit", unit, unitDisplay });
    const parts = [1, 2].flatMap((count) => format.formatToParts(count));
    return parts.filter(({ type }) => type === "unit").map(({ value }) => value.toLowerCase());
  });
}
