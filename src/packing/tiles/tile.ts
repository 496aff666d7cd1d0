// Grid graph → CKKS graph: cuts every value into tiles, one ciphertext each. Tiles are made when they are first needed,
// depth first from the results, which keeps few of them alive at once.

import type { CkksGraph } from "../../ir/ckks.js";
import { type Id, prune } from "../../ir/graph.js";
import { ACTIVATION_RANGE, OUTPUT_RANGE } from "../../ir/plan.js";
import { shareOf } from "../../ir/shares.js";
import { groupBy, range } from "../../support/arrays.js";
import type { Bundle } from "./bundle-state.js";
import type { Axis } from "./geometry.js";
import { updateRegion } from "./grid/families.js";
import type { Extent, GridGraph, GridNode } from "./grid/grid.js";
import type { PlacedPiece, TileIndex, TileMask, TilePiece } from "./plan.js";
import { vectorPiece } from "./plan.js";
import { tileCounts, tileIndices } from "./tile-counts.js";
import type { TileChoices } from "./tile-ops.js";
import { TileOps } from "./tile-ops.js";

/** Where the ciphertexts that a graph reads are to be found. */
export interface Sources {
  /** Grows as inputs are met. */
  readonly inputs: Map<string, { readonly index: number; readonly piece: TilePiece }>;
  readonly state: ReadonlyMap<string, { readonly index: number; readonly offset: number }>;
}

function pieceKey(name: string, { rows, columns }: TileIndex): string {
  return `${rows} ${columns} ${name}`;
}

export function sourcesOf(state: readonly (readonly PlacedPiece[])[]): Sources {
  const places = state.flatMap((pieces, index) =>
    pieces.map((piece) => [pieceKey(piece.name, piece.index), { index, offset: piece.offset }] as const),
  );
  return { inputs: new Map(), state: new Map(places) };
}

/** The program that maps every state ciphertext to its next value. */
export function tileStep(tiler: Tiler, bundles: readonly Bundle[]): CkksGraph {
  // One share after another, so that only one's activations are alive at a time.
  for (const share of tiler.shares.length > 1 ? tiler.shares : []) {
    for (const bundle of bundles) tiler.gradientsOf(bundle, share);
  }
  const values = bundles.flatMap((bundle) => {
    const made = new Map<Id, Id>();
    return bundle[0].family.states.map((_, position) => {
      const next = bundle.map(({ family }) => family.states[position].next);
      return tiler.update(next, bundle, made);
    });
  });
  return prune({ nodes: tiler.ops.out.nodes, results: values.map((value, i) => ({ name: `state${i}`, value })) });
}

/** The program that computes every tile of every output. */
export function tileOutputs(tiler: Tiler): { graph: CkksGraph; outputs: TilePiece[] } {
  const { graph, ops, batch } = tiler;
  const tiles = graph.results.flatMap(({ name, value }) => {
    const { extent } = graph.nodes[value];
    return tileIndices(extent, ops.choices.tile, batch).map((index) => ({
      piece: vectorPiece(name, extent, index),
      value: tiler.output(value, index),
    }));
  });
  const results = tiles.map(({ value }, i) => ({ name: `output${i}`, value }));
  return { graph: prune({ nodes: ops.out.nodes, results }), outputs: tiles.map(({ piece }) => piece) };
}

/** The program that computes every tile of results that are sums over the lanes, and so are clean already. */
export function tileTotals(tiler: Tiler): CkksGraph {
  const { graph, ops, batch } = tiler;
  const values = graph.results.flatMap(({ value }) =>
    tileIndices(graph.nodes[value].extent, ops.choices.tile, batch).map((index) => tiler.tileOf(value, index)),
  );
  return prune({ nodes: ops.out.nodes, results: values.map((value, i) => ({ name: `total${i}`, value })) });
}

export class Tiler {
  readonly ops: TileOps;
  /** Each share's tiles, by their places along the batch. */
  readonly shares: readonly (readonly number[])[];
  readonly #made = new Map<string, Id>();

  constructor(
    readonly graph: GridGraph,
    readonly sources: Sources,
    readonly batch: number,
    choices: TileChoices,
  ) {
    this.ops = new TileOps(choices);
    const places = range(Math.ceil(batch / choices.tile.lanes));
    this.shares = groupBy(places, (lanes) => `${shareOf(lanes * choices.tile.lanes, choices.shareRows)}`);
  }

  /** One tile of a value. Positions along axes that the value lacks do not matter. */
  tileOf(id: Id, wanted: TileIndex): Id {
    const node = this.graph.nodes[id];
    const index = {
      lanes: node.extent.lanes ? wanted.lanes : 0,
      rows: node.extent.rows === null ? 0 : wanted.rows,
      columns: node.extent.columns === null ? 0 : wanted.columns,
    };
    const key = `${id} ${index.lanes} ${index.rows} ${index.columns}`;
    const value = this.#made.get(key) ?? this.#make(node, index);
    this.#made.set(key, value);
    return value;
  }

  /** A tile that may leave the server. Its other slots held partial sums, which would tell of the weights and rows. */
  output(id: Id, index: TileIndex): Id {
    const { rows, columns } = this.graph.nodes[id].extent;
    const mask = this.#box({ lanes: true, rows: rows ?? 1, columns: columns ?? 1 }, index);
    return this.ops.multiplyPlain(this.tileOf(id, index), { factor: 1 / OUTPUT_RANGE, rate: 0, mask });
  }

  /** The same node of each member's update rule, computed once for the whole bundle. */
  update(ids: readonly Id[], bundle: Bundle, made: Map<Id, Id>): Id {
    const known = made.get(ids[0]);
    if (known !== undefined) return known;
    const nodes = ids.map((id) => this.graph.nodes[id]);
    const [node] = nodes;
    let value: Id;
    if (node.op === "state") {
      value = this.#state(node.name, bundle[0].index).ciphertext;
    } else if (node.op === "reduce") {
      value = this.ops.sumAlong(this.ops.add(this.shares.map((share) => this.#partial(ids, bundle, share))), "lanes");
    } else {
      const argsAt = (position: number): Id[] => nodes.map(({ args }) => args[position]);
      const args = node.args.map((_, position) => this.update(argsAt(position), bundle, made));
      value = this.#elementwise(node, args, bundle[0].index);
    }
    made.set(ids[0], value);
    return value;
  }

  /** Makes what one share adds to each sum in the bundle's update. */
  gradientsOf(bundle: Bundle, share: readonly number[]): void {
    // The members follow one rule, so their regions run in step.
    const regions = bundle.map(({ family }) =>
      updateRegion(
        this.graph,
        family.states.map(({ next }) => next),
      ),
    );
    regions[0].forEach((id, i) => {
      if (this.graph.nodes[id].op === "reduce")
        this.#partial(
          regions.map((region) => region[i]),
          bundle,
          share,
        );
    });
  }

  /** The same sum of each member, over a share's tiles but not yet over the lanes, each in its place. */
  #partial(sums: readonly Id[], bundle: Bundle, share: readonly number[]): Id {
    return this.ops.total(range(bundle.length), (i) => {
      const [{ index, offset }, [terms]] = [bundle[i], this.graph.nodes[sums[i]].args];
      return this.ops.rotate(
        this.ops.total(share, (lanes) => this.tileOf(terms, { ...index, lanes })),
        -offset,
      );
    });
  }

  #make(node: GridNode, index: TileIndex): Id {
    if (node.op === "input") return this.#input(node.name, node.extent, index);
    if (node.op === "reduce") return this.ops.sumAlong(this.#acrossTiles(node.args[0], node.axis, index), node.axis);
    if (node.op === "state") {
      const { ciphertext, offset } = this.#state(node.name, index);
      return this.ops.rotate(ciphertext, offset);
    }
    if (node.op === "refresh") return this.#refresh(node, index);
    // The later argument first: it takes longest to make, and the other need not be held meanwhile.
    const args = node.args.toReversed().map((arg) => this.tileOf(arg, index));
    return this.#elementwise(node, args.reverse(), index);
  }

  #elementwise(node: GridNode, args: readonly Id[], index: TileIndex): Id {
    if (node.op === "sum") return this.ops.add(args, node.times, node.constant);
    if (node.op !== "product") {
      const { rows, columns } = this.ops.choices.tile;
      const diagonal = index.rows * rows.size - index.columns * columns.size;
      return this.ops.mask(args[0], { ...this.#box({ ...node.extent, lanes: false }, index), diagonal });
    }
    if (args.length === 2) return this.ops.out.add({ op: "multiply", args });
    const { factor, rate, mask } = node.coefficient;
    return this.ops.multiplyPlain(args[0], { factor, rate, mask: mask && this.#box(mask, index) });
  }

  /** Whole tiles are added before anything is rotated, so a sum pays for one tile's rotations. */
  #acrossTiles(id: Id, axis: Axis | "lanes", index: TileIndex): Id {
    const count = tileCounts(this.graph.nodes[id].extent, this.ops.choices.tile, this.batch)[axis];
    return this.ops.total(range(count), (position) => this.tileOf(id, { ...index, [axis]: position }));
  }

  /** Neighbouring tiles go through a bootstrap in pairs, as real and imaginary part. */
  #refresh(node: GridNode, index: TileIndex): Id {
    const counts = tileCounts(node.extent, this.ops.choices.tile, this.batch);
    const axis = (["columns", "rows", "lanes"] as const).find((each) => counts[each] > 1) ?? "lanes";
    const first = index[axis] - (index[axis] % 2);
    const parts = range(Math.min(2, counts[axis] - first)).map((i) => {
      const at = { ...index, [axis]: first + i };
      const mask = this.#box({ ...node.extent, lanes: false }, at);
      return this.ops.multiplyPlain(this.tileOf(node.args[0], at), { factor: 1 / ACTIVATION_RANGE, rate: 0, mask });
    });
    const refreshed = this.ops.split(this.ops.bootstrap(this.ops.pair(parts)));
    return this.ops.add([refreshed[index[axis] - first]], [ACTIVATION_RANGE]);
  }

  #box(extent: Extent, index: TileIndex): TileMask {
    const { tile } = this.ops.choices;
    const reach = (axis: Axis): number =>
      Math.min(tile[axis].size, (extent[axis] ?? Infinity) - index[axis] * tile[axis].size);
    const box = { rows: reach("rows"), columns: reach("columns") };
    return extent.lanes ? { ...box, firstSample: index.lanes * tile.lanes } : box;
  }

  #input(name: string, extent: Extent, index: TileIndex): Id {
    const { inputs } = this.sources;
    const piece = vectorPiece(name, extent, index);
    const key = `${piece.axis} ${index.lanes} ${pieceKey(name, index)}`;
    const entry = inputs.get(key) ?? { index: inputs.size, piece };
    inputs.set(key, entry);
    return this.ops.out.add({ op: "input", index: entry.index, args: [] });
  }

  #state(name: string, index: TileIndex): { ciphertext: Id; offset: number } {
    const place = this.sources.state.get(pieceKey(name, index));
    if (!place) throw new Error(`State ${name} is in no bundle.`);
    return { ciphertext: this.ops.out.add({ op: "state", index: place.index, args: [] }), offset: place.offset };
  }
}
