const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const MISSING = /^(?:|\?|NA|#?N\/A|NaN|null|<NA>)$/i;

export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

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
  if (name.length <= 15 && isNumber(name)) return String(Number(name));
  const folded = name.normalize("NFKC").toUpperCase().toLowerCase();
  return folded
    .replace(/[\u200b\ufeff]/g, "")
    .replace(/\s+/g, " ")
    .trim();
}

/** Finds a name's position among `names` under any spelling, or -1. The exact spelling comes first. */
export function nameFinder(names: readonly string[]): (name: string) => number {
  const exact = new Map(names.map((name, i) => [name, i]));
  const loose = new Map(names.map((name, i) => [nameKey(name), i]));
  return (name) => exact.get(name) ?? loose.get(nameKey(name)) ?? -1;
}

/** Classes or categories in an order that no locale changes: as numbers where all are numbers, else by code point. */
export function sortNames(names: Iterable<string>): string[] {
  // UTF-8 bytes sort as code points do; JavaScript's UTF-16 units do not.
  const sorted = Array.from(names).sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  return sorted.every(isNumber) ? sorted.sort((a, b) => Number(a) - Number(b)) : sorted;
}
