// Dates and times, as days since 1970 began. A time with no offset is taken as it stands, in any time zone.

import { range } from "../../support/arrays.js";

/** How a date such as 01/02/2024 is meant. */
export type Calendar = "dmy" | "mdy";

const DAY = 86_400_000;
const LONGEST = 64;
const TIME = /(?:^|[T ]|, ?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:Z|UTC|GMT|([-+])(\d\d):?(\d\d)?)?$/i;
const YEAR_FIRST =
  /^(\d{4})(?:[-/.]|[年년] ?)(\d\d?)(?:(?:[-/.]|[月월] ?)(\d\d?)[日일]?)?$|^((?:19|20)\d\d)(\d\d)(\d\d)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const MONTH_NAMED =
  /^(?:\p{L}+,? )??(?:(\d\d?)(?:st|nd|rd|th|\.)?[- /])?(\p{L}{3,})\.?[- /](?:(\d\d?)(?:st|nd|rd|th)?,? )?(\d{4}|\d\d)$/u;

let monthsByName: Map<string, number> | undefined;

function monthNamed(name: string): number {
  monthsByName ??= new Map(
    ["nl", "pt", "it", "es", "fr", "de", "en-GB", "en-US"].flatMap((locale) =>
      (["long", "short"] as const).flatMap((month) => {
        const format = new Intl.DateTimeFormat(locale, { month, timeZone: "UTC" });
        return range(12).map((i) => [format.format(Date.UTC(2000, i)).toLowerCase().replace(".", ""), i + 1] as const);
      }),
    ),
  );
  return monthsByName.get(name.toLowerCase()) ?? Number.NaN;
}

/** NaN if the cell is no date under that calendar. A time of day alone is its fraction of a day. */
export function parseDate(cell: string, calendar: Calendar): number {
  if (cell.length > LONGEST) return Number.NaN;
  const text = cell.normalize("NFKC");
  const time = TIME.exec(text);
  const date = text.slice(0, time?.index);
  return (date === "" && time ? 0 : daysOf(date, calendar)) + (time ? fractionOf(time) : 0);
}

function daysOf(date: string, calendar: Calendar): number {
  const first = YEAR_FIRST.exec(date);
  if (first) return checkedDays(first[1] ?? first[4], Number(first[2] ?? first[5]), Number(first[3] ?? first[6] ?? 1));
  const last = YEAR_LAST.exec(date);
  if (last) {
    // No country writes the month first with dots.
    const [day, month] = calendar === "dmy" || last[2] === "." ? [last[1], last[3]] : [last[3], last[1]];
    return checkedDays(last[4], Number(month), Number(day));
  }
  const [, before, name, after, year] = MONTH_NAMED.exec(date) ?? [];
  // Without a day, Mar 24 could as well be a day without a year.
  if (!name || (before && after) || (!before && !after && year.length < 4)) return Number.NaN;
  return checkedDays(year, monthNamed(name), Number(before ?? after ?? 1));
}

/** Two digits are a year from 1969 to 2068, as in POSIX. */
function checkedDays(digits: string, month: number, day: number): number {
  const year = Number(digits) + (digits.length > 2 ? 0 : Number(digits) < 69 ? 2000 : 1900);
  const date = new Date(Date.UTC(year, month - 1, day));
  return date.getUTCFullYear() === year && date.getUTCMonth() === month - 1 && date.getUTCDate() === day
    ? date.getTime() / DAY
    : Number.NaN;
}

function fractionOf([
  ,
  hour,
  minute,
  second = "0",
  half,
  sign,
  hoursAhead = "0",
  minutesAhead = "0",
]: RegExpExecArray): number {
  const [h, m, s] = [hour, minute, second.replace(",", ".")].map(Number);
  if (h > (half ? 12 : 24) || m > 59 || s >= 61) return Number.NaN;
  const hours = half ? (h % 12) + (/p/i.test(half) ? 12 : 0) : h;
  const offset = (sign === "-" ? -1 : 1) * (60 * Number(hoursAhead) + Number(minutesAhead));
  return (60 * (60 * hours + m - offset) + s) / 86_400;
}
