// Decides which diagonals share a ciphertext of the state. They share one update, so they must follow the same rule.

import { groupBy, largest, nextPowerOfTwo, sum } from "../../support/arrays.js";
import type { Family } from "./extract-updates.js";
import { diagonalCount, geometryOf } from "./geometry.js";
import type { DiagonalLayout, DiagonalRun } from "./plan.js";

/** Runs of diagonals side by side. A bundle takes one ciphertext for each member of a family. */
export type Bundle = readonly (Omit<DiagonalRun, "name"> & { readonly family: Family })[];

export interface Bundling {
  /** Of every ciphertext. */
  readonly positions: number;
  readonly bundles: readonly Bundle[];
  /** What each ciphertext holds. */
  readonly state: readonly { readonly pieces: readonly DiagonalRun[] }[];
}

export function bundleDiagonals(
  families: readonly Family[],
  layout: Pick<DiagonalLayout, "blocks" | "matrices">,
  mostPositions: number,
): Bundling {
  const countOf = ({ shape }: Family): number => diagonalCount(geometryOf(layout, shape));
  const rules = groupBy(families, ({ updates, deferred }) => JSON.stringify([updates, deferred]));
  const positions = Math.min(mostPositions, nextPowerOfTwo(largest(rules.map((alike) => sum(alike.map(countOf))))));

  const bundles = rules.flatMap((alike) => {
    const filling: Bundle[number][][] = [];
    let position = 0;
    for (const family of alike) {
      for (let first = 0; first < countOf(family); ) {
        if (position === 0) filling.push([]);
        const count = Math.min(countOf(family) - first, positions - position);
        filling[filling.length - 1].push({ family, first, count, position });
        [first, position] = [first + count, (position + count) % positions];
      }
    }
    return filling;
  });
  const state = bundles.flatMap((bundle) =>
    bundle[0].family.members.map((_, member) => ({
      pieces: bundle.map(({ family, ...run }) => ({ name: family.members[member], ...run })),
    })),
  );
  return { positions, bundles, state };
}
