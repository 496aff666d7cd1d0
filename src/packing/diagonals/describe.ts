// What the report and `--emit ir` say of a plan of diagonals.

import { slotCount } from "../../ir/parameters.js";
import type { TensorGraph } from "../../ir/tensor.js";
import type { Listing } from "../../ir/text.js";
import { describeTensor, listing, quoted } from "../../ir/text.js";
import { inputWidth } from "../../ir/totals.js";
import { formatCount } from "../../support/format.js";
import type { Description } from "../description.js";
import { blocksIn, diagonalCount, geometryOf, lengthOf } from "./geometry.js";
import type { BlockPiece, DiagonalLayout, DiagonalPlan, LaneMask } from "./plan.js";

export function describeDiagonals(plan: DiagonalPlan): Omit<Description, "depths"> {
  const { layout, inputs, state, computation } = plan;
  const { laneSlots, positions } = layout;
  const lanes = slotCount(plan.parameters) / laneSlots;
  const geometries = new Map(computation.states.map(({ name, shape }) => [name, geometryOf(layout, shape)]));
  const block = ({ name, group, block: which }: BlockPiece): string => `${quoted(name)}[${group}, ${which}]`;
  const whole = { start: 0, room: 1, used: 1 };
  return {
    upload: "compact",
    tile: { lanes, rows: 1, columns: laneSlots, rowSum: "cyclic", columnSum: "masked" },
    matrix(name) {
      const geometry = geometries.get(name);
      return geometry && { format: "diagonals", tiles: diagonalCount(geometry) };
    },
    formatsExplained: "A layer's weights are stored as diagonals, each of which takes one lane.",
    ciphertexts: {
      inputs: inputs.map(({ pieces }) => pieces.map((piece) => `${block(piece)} at ${piece.offset}`).join(", ")),
      state: state.map(({ pieces }) =>
        pieces
          .map(({ name, first, count, position }) => `${quoted(name)}[${first} to ${first + count - 1}] at ${position}`)
          .join(", "),
      ),
      outputs: plan.inference.outputs.map(block),
    },
    drawing: {
      explanation:
        `A ciphertext holds ${formatCount(lanes, "lane")} of ${formatCount(laneSlots, "slot")}, each for one row of the batch. ` +
        "A picture of the batch is one lane as it is uploaded. Another batch lies in the imaginary parts of the same slots. " +
        `A picture of the weights has a line for each of the ${formatCount(positions, "diagonal")} that one ciphertext has room for.`,
      batch: inputs.map(({ pieces }) =>
        pieces.map(({ name, block: which, offset }) => {
          const length = lengthOf(blocksIn(layout, inputWidth(computation, name) ?? 1), which);
          const across = { start: offset / laneSlots, room: length / laneSlots, used: length / laneSlots };
          return { name, size: `${length}`, down: whole, across };
        }),
      ),
      state: state.map(({ pieces }) =>
        pieces.map(({ name, count, position }) => ({
          name,
          size: formatCount(count, "diagonal"),
          down: { start: position / positions, room: count / positions, used: count / positions },
          across: { ...whole, used: (geometries.get(name)?.flat.length ?? 0) / laneSlots },
        })),
      ),
    },
  };
}

/** The tensor graph, with the blocks of each vector and the diagonals of each matrix. */
export function listBlocks(graph: TensorGraph, layout: Pick<DiagonalLayout, "blocks" | "matrices">): Listing {
  return listing(graph, (node) => {
    const geometry = geometryOf(layout, node.shape);
    const { count, length } = geometry.flat;
    const held =
      node.shape.kind === "matrix"
        ? `${formatCount(diagonalCount(geometry), "diagonal")}, periodic in its ${geometry.periodicSide}`
        : `${formatCount(count, "block")} of ${length}`;
    return `${describeTensor(node)} as ${held}`;
  });
}

export function describeLaneMask({ length, firstSample }: LaneMask): string {
  return `mask(${length}${firstSample === undefined ? "" : `, samples from ${firstSample}`})`;
}
