// Masks and sums along the axes of a tile, as CKKS operations.

import type { CkksNode } from "../../ir/ckks.js";
import type { Id, NodeBuilder } from "../../ir/graph.js";
import type { OpChoices } from "../../passes/ckks/ciphertext-ops.js";
import { CiphertextOps } from "../../passes/ckks/ciphertext-ops.js";
import { powersOfTwo } from "../../support/arrays.js";
import type { Axis, Tile } from "./geometry.js";
import { span, stride } from "./geometry.js";
import type { TileMask } from "./plan.js";

export interface TileChoices extends OpChoices {
  readonly tile: Tile;
  /** Left out where a batch is one share. */
  readonly shareRows?: number;
}

export class TileOps extends CiphertextOps {
  constructor(
    override readonly choices: TileChoices,
    out?: NodeBuilder<CkksNode>,
  ) {
    super(choices.tile.slots, choices, out);
  }

  /** Narrows a mask of all ones. */
  mask(value: Id, narrowed: Partial<TileMask>): Id {
    const { rows, columns } = this.choices.tile;
    const mask = { rows: span(rows), columns: span(columns), ...narrowed };
    return this.multiplyPlain(value, { factor: 1, rate: 0, mask });
  }

  /** Leaves the sum along an axis in every data slot of that axis. */
  sumAlong(value: Id, axis: Axis | "lanes"): Id {
    const { tile } = this.choices;
    const { size, sum } = axis === "lanes" ? { size: tile.lanes, sum: "cyclic" as const } : tile[axis];
    const shifts = powersOfTwo(size / 2).map((count) => count * stride(tile, axis));
    switch (sum) {
      case "cyclic":
        return this.fold(value, shifts);
      case "gap":
        // Each data slot then lacks the slots before it, whose sum sits one size back, in the gap.
        return this.fold(value, [...shifts, -size * stride(tile, axis)]);
      case "masked": {
        const back = shifts.map((shift) => -shift);
        return this.fold(this.mask(this.fold(value, shifts), { [axis]: 1 }), back);
      }
    }
  }
}
