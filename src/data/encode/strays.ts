// Cells that lie far from all others of their column: typos, and codes for "unknown". A single one can set the column's
// deviation, and so squeeze all real values into one point.

/** A gap this many times as wide as all that lies on its near side cuts the values beyond it off. */
const WIDEST_GAP = 4;
/** Under this many distinct values, a column's range says nothing about how far a real one may lie. */
const FEWEST_VALUES = 3;
/** More cells than this share, with more values than codes have, are a second group of real ones. */
const MOST = { share: 0.01, codes: 3 };
/** A stray value that comes so often is a code. */
const CELLS_OF_A_CODE = 3;

export interface Strays {
  /** All other values lie between these. */
  readonly least: number;
  readonly most: number;
  readonly codes: readonly number[];
}

/** Null if there are none. No value may be missing. */
export function findStrays(values: Float64Array): Strays | null {
  const sorted = values.slice().sort();
  const [middle, quarter] = [sorted.length >> 1, sorted.length >> 2];
  // Each side is judged against the other's quartile, since that side may have strays of its own.
  const above = beyondGap(sorted, quarter, middle);
  const below = beyondGap(sorted.map((value) => -value).reverse(), quarter, sorted.length - 1 - middle);
  if (above + below === 0) return null;
  const [low, high] = [sorted.subarray(0, below), sorted.subarray(sorted.length - above)];
  return {
    least: sorted[below],
    most: sorted[sorted.length - 1 - above],
    codes: [low, high].flatMap((side) => (new Set(side).size <= MOST.codes ? repeatedIn(side) : [])),
  };
}

/** How many values at the top are cut off, by a gap that lies after `middle`. */
function beyondGap(sorted: Float64Array, first: number, middle: number): number {
  let distinct = new Set(sorted.subarray(0, middle + 1)).size;
  for (let i = middle + 1; i < sorted.length; i++) {
    const [gap, range] = [sorted[i] - sorted[i - 1], sorted[i - 1] - sorted[first]];
    if (gap === 0) continue;
    if (distinct++ < FEWEST_VALUES || range === 0 || gap <= WIDEST_GAP * range) continue;
    const rest = sorted.subarray(i);
    if (rest.length <= MOST.share * sorted.length || new Set(rest).size <= MOST.codes) return rest.length;
  }
  return 0;
}

function repeatedIn(sorted: Float64Array): number[] {
  return [...new Set(sorted.filter((value, i) => value === sorted[i + CELLS_OF_A_CODE - 1]))];
}
