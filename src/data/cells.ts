const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;

export function isMissing(cell: string): boolean {
  return cell === "" || cell === "NA" || cell === "?";
}

/** A finite decimal number, or NaN. `Number` alone would also take "", "0x1f" and "Infinity". */
export function parseNumber(cell: string): number {
  const value = DECIMAL.test(cell) ? Number(cell) : Number.NaN;
  return Number.isFinite(value) ? value : Number.NaN;
}

export function isNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell));
}

/** Classes or categories in an order that no locale changes: as numbers where all are numbers, else by code point. */
export function sortNames(names: Iterable<string>): string[] {
  // UTF-8 bytes sort as code points do; JavaScript's UTF-16 units do not.
  const sorted = Array.from(names).sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  return sorted.every(isNumber) ? sorted.sort((a, b) => Number(a) - Number(b)) : sorted;
}
