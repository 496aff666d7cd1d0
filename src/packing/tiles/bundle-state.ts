// Decides which tiles of the state share a ciphertext. The gaps of a lane hold up to three more tiles, each one rotation
// away. Tiles that share a ciphertext share one sum over lanes and one update, so they must follow the same rule; and
// they must belong to one block, or an early block would wait for a later one's gradient.

import { chunks, groupBy } from "../../support/arrays.js";
import type { Axis } from "./geometry.js";
import { quadrants, type Tile } from "./geometry.js";
import type { Family } from "./grid/families.js";
import type { PlacedPiece, TileIndex } from "./plan.js";
import { tileIndices } from "./tile-counts.js";

/** Tiles side by side. A bundle takes one ciphertext for each state of a family. */
export type Bundle = readonly { readonly family: Family; readonly index: TileIndex; readonly offset: number }[];

export function bundleState(families: readonly Family[], tile: Tile): Bundle[] {
  const offsets = quadrants(tile);
  return groupBy(families, ({ block, rule }) => `${block} ${rule}`).flatMap((alike) => {
    const members = alike.flatMap((family) => tileIndices(family.extent, tile, 1).map((index) => ({ family, index })));
    return chunks(members, offsets.length).map((bundle) => bundle.map((each, i) => ({ ...each, offset: offsets[i] })));
  });
}

/** What each of the state's ciphertexts holds. */
export function piecesOfBundles(bundles: readonly Bundle[], axes: ReadonlyMap<string, Axis>): PlacedPiece[][] {
  return bundles.flatMap((bundle) =>
    bundle[0].family.states.map((_, position) =>
      bundle.map(({ family: { states, extent }, index, offset }) => {
        const { name } = states[position];
        return { name, extent, axis: axes.get(name) ?? "rows", index, offset };
      }),
    ),
  );
}
