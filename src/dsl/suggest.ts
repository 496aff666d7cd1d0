import { distance } from "fastest-levenshtein";
import { code } from "./diagnostics.js";

/** The candidate that `word` most likely misspells, if any is close. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const typed = word.toLowerCase();
  let best: string | undefined;
  let fewest = Number.POSITIVE_INFINITY;
  for (const candidate of candidates) {
    const allowed = Math.max(1, Math.round(candidate.length / 3));
    if (Math.abs(typed.length - candidate.length) > allowed) continue;
    const edits = editsBetween(typed, candidate);
    if (edits <= allowed && edits < fewest) [best, fewest] = [candidate, edits];
  }
  return best;
}

/** Levenshtein counts two swapped letters as two edits, though they are one slip of the fingers. */
function editsBetween(a: string, b: string): number {
  const edits = distance(a, b);
  const letters = (word: string) => [...word].sort().join("");
  return edits === 2 && letters(a) === letters(b) ? 1 : edits;
}

const disjunction = new Intl.ListFormat("en-GB", { type: "disjunction" });

/** "`a`, `b` or `c`" */
export function oneOf(words: readonly string[]): string {
  return disjunction.format(words.map(code));
}
