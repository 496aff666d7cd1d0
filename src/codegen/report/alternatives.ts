// The few other plans that are worth showing, each with the `memory` setting that selects it.

import { GB } from "../../model/model.js";
import type { Candidate } from "../../planner/candidate.js";
import type { Compilation } from "../../planner/compile.js";
import { range } from "../../support/arrays.js";

const MOST_FASTER = 2;
const MOST_SMALLER = 3;

interface Offer {
  readonly setting: string;
  readonly candidate: Candidate;
}

export function alternativesOf({ chosen, alternatives }: Compilation): Offer[] {
  const front = [chosen, ...alternatives].sort((a, b) => a.secondsPerStep - b.secondsPerStep);
  const offers = alternatives.flatMap((candidate) => {
    const gigabytes = Math.ceil((10 * candidate.peakBytes) / GB) / 10;
    // Rounding the setting up may make room for a faster plan, which it would then select.
    const selected = front.find(({ peakBytes }) => peakBytes <= Math.round(gigabytes * GB));
    return selected === candidate ? { setting: `memory ${gigabytes}GB`, candidate } : [];
  });
  const faster = offers.filter(({ candidate }) => candidate.peakBytes > chosen.peakBytes);
  const smaller = offers.filter(({ candidate }) => candidate.peakBytes < chosen.peakBytes);
  return [...spread(faster.reverse(), MOST_FASTER).reverse(), ...spread(smaller, MOST_SMALLER)];
}

/** Evenly spaced items, ending with the last. */
function spread<T>(items: readonly T[], most: number): T[] {
  const count = Math.min(most, items.length);
  return range(count).map((i) => items[Math.ceil(((i + 1) * items.length) / count) - 1]);
}
