// Scores a model in noisy simulation, on rows that it did not train on.

import { type LoadedData, loadData } from "../../../data/dataset.js";
import type { Assessment } from "../../../data/metrics.js";
import type { TableSource } from "../../../data/read/rows.js";
import { layersOf } from "../../../model/layers.js";
import type { ColumnRef, Model } from "../../../model/model.js";
import type { Compilation } from "../../../planner/compile.js";
import { range, sum } from "../../../support/arrays.js";
import type { Observer } from "../../../support/observer.js";
import { tryTraining } from "../../local/clear-training.js";
import { experimentOn, testAssessment } from "../../local/experiment.js";
import { type GivenSchema, withOwnersFor } from "../../schema-source.js";
import { traineeOfModel } from "../../trainee.js";

const HOLDOUT = 0.2;
/** A small table is split several times, or the search would learn its few validation rows by heart. */
const SPLITS = { validationRows: 1000, most: 5 };

/** The measure that tells models apart best: accuracy is blind to a rare class. */
export function meritOf(test: Assessment): { name: string; value: number } {
  if ("rmse" in test) return { name: "R²", value: test.r2 ?? -test.rmse };
  if (test.classes.length === 2 && test.auc !== null) return { name: "AUC", value: test.auc };
  return { name: "accuracy", value: test.accuracy };
}

export class Trials {
  /** The multiplications done so far. A limit on these, unlike one on time, gives the same search on any machine. */
  work = 0;
  measure = "score";
  readonly #splits = new Map<string, LoadedData[]>();

  constructor(
    readonly sources: readonly TableSource[],
    readonly options: Observer & { readonly group?: ColumnRef },
    /** An encoding that no trial may change. */
    readonly given?: GivenSchema,
  ) {}

  get encodings(): number {
    return this.#splits.size;
  }

  /**
   * The splits into training and validation rows. Each has its own encoding, fitted on its own training rows. Widths
   * are always those of the data.
   */
  async splitsFor(model: Model): Promise<LoadedData[]> {
    const key = JSON.stringify(
      Object.entries(model.data)
        .filter(([, value]) => value !== undefined)
        .sort(),
    );
    const known = this.#splits.get(key);
    if (known) return known;
    const { train } = this.given ? withOwnersFor(model, this.given) : model;
    const load = (split: number, data = model.data): Promise<LoadedData> =>
      loadData(
        { ...model, data, network: { ...model.network, autoInputs: true }, train: { ...train, seed: split + 1 } },
        { data: this.sources, holdout: HOLDOUT, group: this.options.group, schema: this.given?.schema },
      );
    const splits = [await load(0)];
    const count = Math.min(SPLITS.most, Math.ceil(SPLITS.validationRows / (splits[0].test?.features.rows ?? 1)));
    // Each width of input needs a plan, so no split gets more components than the first.
    const data = { ...model.data, components: splits[0].schema.projection?.axes.length };
    for (const split of range(count).slice(1)) splits.push(await load(split, data));
    this.#splits.set(key, splits);
    return splits;
  }

  async sized(model: Model): Promise<Model> {
    const [{ inputs, outputs }] = (await this.splitsFor(model)).map((split) => split.model.network);
    return { ...model, network: { ...model.network, inputs, outputs } };
  }

  /** The mean over the splits, or -Infinity if any diverges. `round` chooses the seeds. */
  async merit(model: Model, round: number, planOf: (model: Model) => Compilation | null): Promise<number> {
    const merits: number[] = [];
    for (const [i, data] of (await this.splitsFor(model)).entries()) {
      const { inputs, outputs } = data.model.network;
      const { hidden, bias } = model.network;
      const seed = (model.train.seed + round * SPLITS.most + i) % 2 ** 32;
      const own = { ...model, network: { inputs, hidden, outputs, bias }, train: { ...model.train, seed } };
      const [experiment, compilation] = [experimentOn(traineeOfModel(own), data), planOf(own)];
      const state = compilation && (await tryTraining(experiment, compilation, { signal: this.options.signal }));
      this.work += workOf(own, data.test?.features.rows ?? 0);
      const test = state && testAssessment(experiment, state);
      if (!test) return -Infinity;
      const { name, value } = meritOf(test);
      this.measure = name;
      merits.push(Number.isFinite(value) ? value : -Infinity);
    }
    return sum(merits) / merits.length;
  }
}

/** Beside the products of matrices, each weight and each activation is passed over some dozens of times. */
function workOf(model: Model, testRows: number): number {
  const { batch, length } = model.train;
  return sum(
    layersOf(model).map(
      ({ inputs, units }) =>
        units * (length.count * (3 * batch * inputs + 40 * (inputs + batch) + 5000) + testRows * inputs),
    ),
  );
}
