// Makes uploads small. A vector is copied along one axis, so most of its ciphertext is repetition and gaps. Here the
// owner fills those slots with other pieces, and the server takes them apart with rotations and masks.

import type { CkksGraph } from "../../ir/ckks.js";
import { type Id, rewrite } from "../../ir/graph.js";
import { shareOf } from "../../ir/shares.js";
import { chunks, groupBy, nextPowerOfTwo, range } from "../../support/arrays.js";
import type { Tile } from "./geometry.js";
import { type Axis, otherAxis, stride } from "./geometry.js";
import type { GridGraph } from "./grid/grid.js";
import type { InputLayout, TilePiece } from "./plan.js";
import { vectorPiece } from "./plan.js";
import { tileIndices } from "./tile-counts.js";
import type { TileChoices } from "./tile-ops.js";
import { TileOps } from "./tile-ops.js";

/** Two rounds take apart this many pieces, and each round takes a level. */
const LONGEST_PERIOD = 32;
/** The last round runs once for each piece, and costs a product for each piece that it chooses from. */
const LAST_ROUND = 4;

/** Every tile of every input that a graph reads. */
export function inputPieces({ nodes }: GridGraph, tile: Tile, batch: number): TilePiece[] {
  return nodes.flatMap((node) =>
    node.op === "input"
      ? tileIndices(node.extent, tile, batch).map((index) => vectorPiece(node.name, node.extent, index))
      : [],
  );
}

/** A ciphertext to each piece, ready for use. */
export function plainLayout(piece: TilePiece): InputLayout {
  return { period: 1, pieces: [{ ...piece, offset: 0, phase: 0 }] };
}

/** As few ciphertexts as hold the pieces. Neighbours in the list, which are used together, share the most work. None holds rows of two shares. */
export function interleave(pieces: readonly TilePiece[], tile: Tile, shareRows?: number): InputLayout[] {
  return groupBy(pieces, ({ axis, index }) => `${axis} ${shareOf(index.lanes * tile.lanes, shareRows)}`).flatMap(
    (alike) => {
      const [{ axis }] = alike;
      const across = tile[otherAxis(axis)];
      // The last copies are fetched from beyond the data, so only an axis with a gap will do.
      if (across.sum !== "gap") return alike.map(plainLayout);
      const longest = Math.min(across.size, LONGEST_PERIOD);
      const halves = tile[axis].sum === "gap" ? 2 : 1;
      return chunks(alike, halves * longest).map((shared) => {
        const period = Math.min(longest, nextPowerOfTwo(shared.length));
        const offsetOf = (i: number): number => Math.floor(i / period) * tile[axis].size * stride(tile, axis);
        return { period, pieces: shared.map((piece, i) => ({ ...piece, offset: offsetOf(i), phase: i % period })) };
      });
    },
  );
}

/** From a graph that reads `pieces` by their places in that list, to one that reads the ciphertexts of `layouts`. */
export function expandInputs(
  graph: CkksGraph,
  pieces: readonly TilePiece[],
  layouts: readonly InputLayout[],
  choices: TileChoices,
): CkksGraph {
  const keyOf = ({ name, axis, index }: TilePiece): string => JSON.stringify([name, axis, index]);
  const places = new Map(
    layouts.flatMap(({ period, pieces: held }, index) => held.map((piece) => [keyOf(piece), { piece, period, index }])),
  );
  return rewrite(graph, (node, out) => {
    const place = node.op === "input" && places.get(keyOf(pieces[node.index]));
    if (!place) return out.add(node);
    const [{ index, period }, { offset, phase, axis }] = [place, place.piece];
    const ops = new TileOps(choices, out);
    let value = ops.rotate(out.add({ op: "input", index, args: [] }), offset);
    if (period > LAST_ROUND) value = spread(ops, value, otherAxis(axis), period, LAST_ROUND, phase);
    return period === 1 ? value : spread(ops, value, otherAxis(axis), Math.min(period, LAST_ROUND), 1, phase);
  });
}

/**
 * Narrows the period along an axis to `width`, by copying the run that holds `phase` over the other runs. Every run of a
 * value is made from the same rotations of it, which the builder shares. The last round clears the gaps too.
 */
function spread(ops: TileOps, value: Id, axis: Axis, period: number, width: number, phase: number): Id {
  const { tile } = ops.choices;
  const [of, wanted] = [period / width, Math.floor((phase % period) / width)];
  const box = width === 1 ? { rows: tile.rows.size, columns: tile.columns.size } : {};
  return ops.total(range(of), (ahead) => {
    const stripes = { axis, width, index: (wanted - ahead + of) % of, of };
    return ops.mask(ops.rotate(value, ahead * width * stride(tile, axis)), { ...box, stripes });
  });
}

/** In words, the first of these pieces that no upload holds. */
export function lackOfPieces(pieces: readonly TilePiece[], layouts: readonly InputLayout[]): string | null {
  const keyOf = ({ name, axis, extent }: TilePiece): string =>
    JSON.stringify([name, axis, extent.rows, extent.columns]);
  const held = new Set(layouts.flatMap((layout) => layout.pieces.map(keyOf)));
  const missing = pieces.find((piece) => !held.has(keyOf(piece)));
  if (!missing) return null;
  if (missing.name === "balance") return "the uploads lack class weights";
  return `the uploads lack the ${missing.name} along a tile's ${missing.axis}, where this number of layers reads them`;
}
