// What scoring returns of a checkpoint that has two classes: sums over each class's rows, from which its loss follows, and
// also how its scores are spread. The server's program and the key holder's reading both follow this list.

/** A row's lead is its second score less its first. A single score is its own lead. */
export const HIGHEST_POWER = 8;

/** The sums of the first score and of its square, of the second's square, and of each power of the lead from 0 up. */
export interface ClassSums {
  readonly first: number;
  readonly firstSquared: number;
  readonly secondSquared: number;
  readonly powers: readonly number[];
}

/** Leads are multiplied by this before their powers are taken, which would otherwise sink into the noise. */
export const LEAD_GAIN = 4;

/** One for the sums up to squares, and one for the higher powers. */
export const MOMENT_CIPHERTEXTS = 2;
