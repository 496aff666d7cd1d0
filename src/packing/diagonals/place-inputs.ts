// Lays a batch out for its upload. Blocks lie side by side along the lanes, and nothing is repeated. They take
// the real parts of the slots, which leaves the imaginary parts to another batch.

import { shareOf } from "../../ir/shares.js";
import { dimensions } from "../../ir/tensor.js";
import { groupBy, range } from "../../support/arrays.js";
import type { Problem } from "./assign-blocks.js";
import { blocksIn } from "./geometry.js";
import type { DiagonalLayout, InputPiece } from "./plan.js";

export interface InputLayout {
  /** By increasing offset. */
  readonly pieces: readonly InputPiece[];
}

/** No ciphertext holds rows of two shares. */
export function placeInputs(
  { computation, batch, shareRows, slots }: Problem,
  layout: Pick<DiagonalLayout, "laneSlots" | "blocks">,
): InputLayout[] {
  const lanes = slots / layout.laneSlots;
  // The longest blocks go first, and the shorter ones fill the room beside them.
  const inputs = computation.graph.nodes
    .flatMap((node) =>
      node.op === "input" ? { name: node.name, ...blocksIn(layout, dimensions(node.shape, 1)[1]) } : [],
    )
    .sort((a, b) => b.length - a.length);

  return groupBy(range(Math.ceil(batch / lanes)), (group) => `${shareOf(group * lanes, shareRows)}`).flatMap(
    (groups) => {
      const ciphertexts: { pieces: InputPiece[]; used: number }[] = [];
      for (const { name, length, count } of inputs) {
        let at = 0;
        for (const piece of groups.flatMap((group) => range(count).map((block) => ({ name, group, block })))) {
          while (at < ciphertexts.length && ciphertexts[at].used + length > layout.laneSlots) at++;
          ciphertexts[at] ??= { pieces: [], used: 0 };
          const { pieces, used: offset } = ciphertexts[at];
          pieces.push({ ...piece, offset });
          ciphertexts[at].used += length;
        }
      }
      return ciphertexts.map(({ pieces }) => ({ pieces }));
    },
  );
}
