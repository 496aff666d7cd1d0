// The list of packings. No other file outside a packing's folder may import from it; biome.json holds that.

import type { Packed } from "../ir/plan.js";
import type { ScoreForm, Total } from "../ir/totals.js";
import { scoredNames } from "../ir/totals.js";
import { InvalidPlanError } from "../ir/verify.js";
import type { CryptoSettings } from "../model/model.js";
import { quote } from "../support/messages.js";
import { DIAGONALS } from "./diagonals/diagonals.js";
import type { Codec, Packing, Placement, Unpacker } from "./packing.js";
import { TILES } from "./tiles/tiles.js";

export { paperDepths } from "./tiles/describe.js";

/** Diagonals come first: their graphs are small, and a good plan of theirs spares most of the search among tiles. */
const PACKINGS: readonly Packing[] = [DIAGONALS, TILES];

/** Those that the model's setting leaves to the planner. The paper's schedule is one of tiles. */
export function packingsFor(setting: CryptoSettings["packing"]): readonly Packing[] {
  return setting === "auto" ? PACKINGS : [setting === "paper" ? TILES : packingNamed(setting)];
}

export function packingNamed(name: string): Packing {
  const packing = PACKINGS.find((each) => each.name === name);
  if (!packing) throw new InvalidPlanError(`there is no packing ${quote(String(name))}`);
  return packing;
}

export function packingOf({ layout }: Packed): Packing {
  return layout ? packingNamed(layout.packing) : TILES;
}

export function codecOf(plan: Packed): Codec {
  return packingOf(plan).codec(plan);
}

/** For each result of a scoring program, in their order, one unpacker a ciphertext. */
export function scoreUnpackers(plan: Packed, form: ScoreForm, placement: Placement): Map<Total, Unpacker[]> {
  const codec = codecOf(plan);
  const unpackersOf = (name: Total): Unpacker[] | null =>
    form === "pairs" ? codec.outputUnpackers(placement) : codec.totalUnpackers(placement, name);
  return new Map(scoredNames(form, plan.computation).map((name) => [name, unpackersOf(name) ?? []]));
}
