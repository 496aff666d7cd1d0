// Numbers with a currency, a percent sign or a unit, and negative numbers as accountants write them.

import { isNumeral } from "./numerals.js";

export interface Quantity {
  /** With its sign, and its marks as they were written. */
  readonly numeral: string;
  /** One spelling for each unit; empty for a bare number. */
  readonly unit: string;
  readonly money: boolean;
}

const CODES = new Set(Intl.supportedValuesOf("currency"));
const CODE_OF: Readonly<Record<string, string>> = {
  $: "USD",
  US$: "USD",
  "€": "EUR",
  "£": "GBP",
  "₹": "INR",
  Rs: "INR",
};
const SIGN = String.raw`[A-Z]{0,2}\p{Sc}|Rs|kr|zł|Kč|руб|円|元|원`;
const MONEY = new RegExp(`^(?:${SIGN})$`, "u");
const UNIT = String.raw`${SIGN}|[%‰]|[\p{L}°][\p{L}°/^23]{0,11}`;
const FORM = new RegExp(
  String.raw`^([-+]?)(?:(${SIGN}|[A-Z]{3}|%)\.? ?)?([-+]?)([\d.,](?:[\d.,'’ ]*\d)?(?:[eE][-+]?\d+)?|-)(-?) ?(?:(${UNIT})\.?)?$`,
  "u",
);
const LAKHS = /^\d\d?(?:,\d\d)+,\d{3}(?:\.\d*)?$/;
const LONGEST = 64;

export function parseQuantity(cell: string): Quantity | null {
  if (cell.length > LONGEST) return null;
  const text = cell.normalize("NFKC").replace(/[−–]/g, "-");
  const bracketed = /^([^(\d]*)\((.*)\)([^)\d]*)$/.exec(text);
  const [, outer, before, inner, digits, trailing, after] =
    FORM.exec(bracketed ? bracketed.slice(1).join("").trim() : text) ?? [];
  if (digits === undefined || (before && after && codeOf(before) !== codeOf(after))) return null;

  const written = before ?? after ?? "";
  const money = MONEY.test(written) || CODES.has(written);
  // Other letters in front make a code, such as ABC 12.
  if (before && !money && before !== "%") return null;
  const signs = [outer, inner, trailing, bracketed ? "-" : ""].filter((sign) => sign !== "");
  // A ledger writes a dash for nothing.
  const size = digits === "-" && money ? "0" : LAKHS.test(digits) ? digits.replaceAll(",", "") : digits;
  if (signs.length > 1 || !isNumeral(size)) return null;
  return {
    numeral: (signs[0] === "-" ? "-" : "") + size,
    unit: money ? codeOf(written) : written.toLowerCase(),
    money,
  };
}

function codeOf(written: string): string {
  return Object.hasOwn(CODE_OF, written) ? CODE_OF[written] : written;
}
