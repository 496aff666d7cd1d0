// Tensor graph → CKKS graphs: a step, a prediction and a score.

import type { CkksGraph } from "../../../ir/ckks.js";
import type { Id } from "../../../ir/graph.js";
import { prune, useCounts } from "../../../ir/graph.js";
import { OUTPUT_LEVEL, OUTPUT_RANGE } from "../../../ir/plan.js";
import { shareOf } from "../../../ir/shares.js";
import { dimensions } from "../../../ir/tensor.js";
import type { ScoreForm } from "../../../ir/totals.js";
import { factorsOfTotals, scoredNames } from "../../../ir/totals.js";
import type { OpChoices } from "../../../passes/ckks/ciphertext-ops.js";
import { packSums } from "../../../passes/ckks/pack-sums.js";
import { chunks, groupBy, largest, range } from "../../../support/arrays.js";
import type { Problem } from "../assign-blocks.js";
import type { Bundle, Bundling } from "../bundle-diagonals.js";
import type { Family, Update } from "../extract-updates.js";
import { blocksIn, geometryOf, geometryOfTotal, totalRuns } from "../geometry.js";
import type { InputLayout } from "../place-inputs.js";
import type { BlockPiece, DiagonalLayout, DiagonalRun } from "../plan.js";
import { BatchSum, sumOverRows } from "./batch-sums.js";
import { LaneOps } from "./lane-ops.js";
import { Rows } from "./rows.js";
import { Sources } from "./sources.js";
import { factorToCancel, type Vector, type Vectors } from "./vectors.js";

/** So many ciphertexts of rows share bootstraps and passes over memory. What they hold for those is alive together. */
const GROUPS_AT_ONCE = 8;

/** All that fixes these graphs, beside the choices of operations. */
export interface Arrangement extends Problem {
  readonly layout: DiagonalLayout;
  readonly inputs: readonly InputLayout[];
  readonly state: Bundling["state"];
  /** The most levels between two bootstraps. Infinity leaves a graph whole. */
  readonly limit: number;
}

export class DiagonalLowering {
  readonly #ops: LaneOps;
  readonly #sources: Sources;
  readonly #uses: Uint32Array;
  readonly #groups: readonly number[];

  constructor(
    readonly arrangement: Arrangement,
    choices: OpChoices,
  ) {
    const { computation, slots, batch, layout, inputs, state } = arrangement;
    this.#ops = new LaneOps(slots, layout.laneSlots, choices);
    this.#sources = new Sources(this.#ops, layout, inputs, state);
    this.#uses = useCounts(computation.graph);
    this.#groups = range(Math.ceil(batch / this.#ops.lanes));
  }

  /** The graph that maps every ciphertext of the state to its next value, and the depth of each state's. */
  step(bundles: readonly Bundle[]): { graph: CkksGraph; depths: Map<string, number> } {
    const ops = this.#ops;
    const families = [...new Set(bundles.flatMap((bundle) => bundle.map(({ family }) => family)))];
    const depths = new Map<string, number>();

    // Each share is finished by itself, down to one ciphertext for each gradient of a bundle.
    const shares = groupBy(this.#groups, (group) => `${shareOf(group * ops.lanes, this.arrangement.shareRows)}`).map(
      (groups) => {
        const sums = this.#gradients(families, groups);
        for (const [{ members }, own] of sums)
          for (const name of members) depths.set(name, Math.max(1, largest(own.map(({ depth }) => depth))));
        return bundles.map((bundle) =>
          bundle[0].family.gradients.map((_, gradient) =>
            this.#packed(
              this.arrangement.layout.positions,
              bundle.map((run) => ({ ...run, sum: (sums.get(run.family) ?? [])[gradient] })),
            ),
          ),
        );
      },
    );

    let ciphertexts = 0;
    const values = bundles.flatMap(([{ family }], bundle) => {
      const members = family.members.map(() => ops.out.add({ op: "state", index: ciphertexts++, args: [] }));
      const gradients = family.gradients.map((_, gradient) => ops.add(shares.map((share) => share[bundle][gradient])));
      return family.updates.map((update) => this.#updated(update, members, gradients));
    });
    return { graph: this.#graphOf("state", values), depths };
  }

  /** The graph that computes every block of every output. */
  forward(): { graph: CkksGraph; outputs: BlockPiece[]; depth: number } {
    const { graph, outputs } = this.arrangement.computation;
    const groups = this.#rows(this.#groups, OUTPUT_LEVEL + 1)
      .flat()
      .map((rows) => {
        return outputs.map((name) =>
          this.#output(rows, graph.results.find((result) => result.name === name)?.value ?? -1),
        );
      });
    const blocks = outputs.flatMap((name, i) =>
      groups.flatMap((vectors, group) =>
        vectors[i].blocks.map((value, block) => ({ piece: { name, group, block }, value })),
      ),
    );
    return {
      graph: this.#graphOf(
        "output",
        blocks.map(({ value }) => value),
      ),
      outputs: blocks.map(({ piece }) => piece),
      depth: largest(groups[0].map(({ depth }) => depth)),
    };
  }

  /** Its results are those that `scoredNames` lists, in as many ciphertexts as the codec reads. */
  scoring(form: ScoreForm): CkksGraph {
    const { computation, layout } = this.arrangement;
    const { graph } = computation;
    const last = graph.results.find(({ name }) => name === computation.outputs.at(-1))?.value ?? -1;
    const inputNamed = (name: string): Id[] =>
      graph.nodes.flatMap((node, id) => (node.op === "input" && node.name === name ? id : []));
    const [[targets], balance] = [inputNamed("targets"), inputNamed("balance")];
    if (form === "pairs") {
      const groups = this.#rows(this.#groups, OUTPUT_LEVEL + 1).flat();
      return this.#graphOf(
        "output",
        [last, targets].flatMap((id) => groups.flatMap((rows) => this.#output(rows, id).blocks)),
      );
    }

    const names = scoredNames(form, computation);
    const blocks = blocksIn(layout, dimensions(graph.nodes[last].shape, 1)[1]);
    const sums = names.map((name) => new BatchSum(this.#ops, geometryOfTotal(blocks, name)));
    sumOverRows(this.#rows(this.#groups, OUTPUT_LEVEL + 1), sums, (rows) => {
      const { vectors, products } = rows;
      const y = rows.within(
        [last],
        ([output]) => vectors.nearTrueSize(output),
        ({ depth }) => depth + 1,
      );
      const [t, weights] = [rows.vector(targets), balance.map((id) => rows.vector(id))];
      const error = vectors.sum([y, t], [1, -1]);
      const factors = factorsOfTotals(y, t, error, weights);
      for (const [i, name] of names.entries()) {
        if (name === "byClass") {
          sums[i].addOuter(products.outer(vectors.masked(t), y, sums[i].geometry, { factor: 1, rate: 0 }));
          continue;
        }
        const [others, final] = [factors[name].slice(0, -1), factors[name].at(-1)];
        const product =
          final === error ? timesMasked(vectors, vectors.product(others), error) : vectors.product(factors[name]);
        sums[i].addVector(product.clean && product.factor === 1 ? product : vectors.masked(product));
      }
    });
    const totals = sums.flatMap((sum) => {
      const { positions, runs } = totalRuns(sum.geometry, this.#ops.lanes);
      return runs.map((run) => this.#packed(positions, [{ ...run, sum }]));
    });
    return this.#graphOf("total", totals);
  }

  #gradients(families: readonly Family[], groups: readonly number[]): Map<Family, BatchSum[]> {
    const { computation, layout } = this.arrangement;
    const sums = new Map(
      families.map((family) => [
        family,
        family.gradients.map(() => new BatchSum(this.#ops, geometryOf(layout, family.shape))),
      ]),
    );
    sumOverRows(this.#rows(groups, 0), [...sums.values()].flat(), (rows) => {
      const { vectors, products } = rows;
      const depthOf = ({ depth }: { readonly depth: number }): number => depth;
      for (const [{ gradients }, own] of sums) {
        gradients.forEach((term, i) => {
          const { op, args } = computation.graph.nodes[term.source];
          if (op === "outer")
            own[i].addOuter(rows.within(args, ([x, y]) => products.outer(x, y, own[i].geometry, term), depthOf));
          else own[i].addVector(rows.within(args, ([x]) => vectors.scaled(vectors.nearTrueSize(x), term), depthOf));
        });
      }
    });
    return sums;
  }

  #packed(positions: number, runs: readonly (Omit<DiagonalRun, "name"> & { readonly sum: BatchSum })[]): Id {
    const { lanes: count, laneSlots: slots } = this.#ops;
    return packSums(this.#ops, { count, slots }, positions, (at) => {
      const run = runs.find(({ position, count }) => position <= at && at < position + count);
      return run ? run.sum.diagonal(run.first + at - run.position) : null;
    });
  }

  #updated(update: Update, members: readonly Id[], gradients: readonly Id[]): Id {
    const ops = this.#ops;
    const terms = [
      ...update.states.map(({ member, factor, rate }) =>
        rate === 0 && Math.abs(factor) === 1
          ? [members[member], factor]
          : [ops.multiplyPlain(members[member], { factor, rate, mask: null }), 1],
      ),
      ...update.gradients.map((times, i) => [gradients[i], times]).filter(([, times]) => times !== 0),
    ];
    if (terms.length === 0) return ops.add([members[0]], [0]);
    return ops.add(
      terms.map(([value]) => value),
      terms.map(([, times]) => times),
    );
  }

  /** A value that may leave the server. Its other slots held partial sums, which would tell of the weights and rows. */
  #output(rows: Rows, id: Id): Vector {
    const { vectors } = rows;
    return rows.within(
      [id],
      ([value]) => vectors.masked(vectors.nearTrueSize(value), OUTPUT_RANGE),
      ({ depth }) => depth,
    );
  }

  /** In runs that are worked on together. `spare` levels are left at the end. */
  #rows(groups: readonly number[], spare: number): Rows[][] {
    const { computation, limit } = this.arrangement;
    return chunks(groups, GROUPS_AT_ONCE).map((run) => {
      const together: Rows[] = [];
      for (const group of run)
        together.push(new Rows(computation.graph, this.#uses, this.#sources, group, limit - spare, together));
      return together;
    });
  }

  #graphOf(prefix: string, values: readonly Id[]): CkksGraph {
    return prune({
      nodes: [...this.#ops.out.nodes],
      results: values.map((value, i) => ({ name: `${prefix}${i}`, value })),
    });
  }
}

/** The error is masked beforehand and takes the other's factor, so that their product needs no level afterwards. */
function timesMasked(vectors: Vectors, other: Vector, error: Vector): Vector {
  return vectors.product([other, vectors.masked(error, other.depth > error.depth ? factorToCancel(other.factor) : 1)]);
}
