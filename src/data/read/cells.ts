const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;

/** What stands for a missing cell beside an empty one, unless `absent` lists other words. */
export const USUALLY_ABSENT = ["?", "NA", "N/A", "#N/A", "<NA>", "NaN", "null"];

export function missingTest(absent: readonly string[] = USUALLY_ABSENT): (cell: string) => boolean {
  const words = new Set(["", ...absent.map((word) => word.toLowerCase())]);
  const numbers = new Set(absent.filter(isNumber).map(Number));
  return (cell) => words.has(cell.toLowerCase()) || (numbers.size > 0 && numbers.has(parseNumber(cell)));
}

export const isUsuallyMissing = missingTest();

/** A finite decimal number, or NaN. `Number` alone would also take "", "0x1f" and "Infinity". */
export function parseNumber(cell: string): number {
  const value = DECIMAL.test(cell) ? Number(cell) : Number.NaN;
  return Number.isFinite(value) ? value : Number.NaN;
}

export function isNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell));
}

/** What the spellings of one name share, be it a header, a class or a category: `Red` is `red`, and `1.0` is `1`. */
export function nameKey(name: string): string {
  // Longer codes would lose digits as numbers.
  return name.length <= 15 && isNumber(name) ? String(Number(name)) : codeKey(name);
}

/** As `nameKey`, but for codes, of which `0071` is not `071`. */
export function codeKey(name: string): string {
  const folded = name.normalize("NFKC").toUpperCase().toLowerCase();
  return folded
    .replace(/[\u200b\ufeff]/g, "")
    .replace(/\s+/g, " ")
    .trim();
}

export function keyFor(verbatim: boolean | undefined): (name: string) => string {
  return verbatim ? codeKey : nameKey;
}

/** Whether two spellings of one name are likely two codes. A plus sign and a last `.0` are only programs' habits. */
export function differAsCodes(a: string, b: string): boolean {
  const bare = (name: string): string => name.replace(/^\+|^-(?=0(?:\.0)?$)|\.0?$/g, "");
  return isNumber(a) && isNumber(b) && bare(a) !== bare(b);
}

export function hasLeadingZero(cell: string): boolean {
  return /^0\d/.test(cell);
}

/** Finds a name's position among `names` under any spelling, or -1. The exact spelling comes first. */
export function nameFinder(names: readonly string[], verbatim?: boolean): (name: string) => number {
  const keyOf = keyFor(verbatim);
  const exact = new Map(names.map((name, i) => [name, i]));
  const loose = new Map(names.map((name, i) => [keyOf(name), i]));
  // True and false are often written as 1 and 0.
  const truths = names.length === 2 ? names.map(truthOf) : [];
  const byTruth = (name: string): number =>
    truths.includes(0) && truths.includes(1) ? truths.indexOf(parseNumber(name)) : -1;
  return (name) => exact.get(name) ?? loose.get(keyOf(name)) ?? byTruth(name);
}

/** 1 for true and 0 for false, in any case. Otherwise NaN. */
export function truthOf(cell: string): number {
  const value = ["false", "true"].indexOf(cell.toLowerCase());
  return value < 0 ? Number.NaN : value;
}

/** Classes or categories in an order that no locale changes: as numbers where all are numbers, else by code point. */
export function sortNames(names: Iterable<string>): string[] {
  // UTF-8 bytes sort as code points do; JavaScript's UTF-16 units do not.
  const sorted = Array.from(names).sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  return sorted.every(isNumber) ? sorted.sort((a, b) => Number(a) - Number(b)) : sorted;
}
