// Searches for the settings that score best within a predicted time. It climbs from the user's model or from `init`'s
// recipe, whichever is better, and distrusts its winner until that has passed with other seeds and a higher rate.

import type { Schema } from "../../../data/encode/schema.js";
import { type Facts, kindOf } from "../../../data/profile/facts.js";
import { type Data, ownersOf } from "../../../data/read/rows.js";
import { RIDGE_ROWS, Ridge } from "../../../data/ridge.js";
import { selectRows } from "../../../ir/matrix.js";
import type { ColumnRef, Model } from "../../../model/model.js";
import { largest, range, sum } from "../../../support/arrays.js";
import { InputError } from "../../../support/errors.js";
import { formatCount, formatSeconds, formatTable, twoDigits } from "../../../support/format.js";
import { type Observer, progressReporter } from "../../../support/observer.js";
import { seededRandom } from "../../../support/random.js";
import { schemaFor, schemaFrom } from "../../schema-source.js";
import { encodingFor, sizeFor, trainingFor } from "../recipe.js";
import { PlanCache, trainingSeconds, withSteps, withStepsThatFit } from "./budget.js";
import { nudged, rateOf, reencoded, reshaped, withTraining } from "./moves.js";
import { Trials } from "./trials.js";

export interface SearchOptions extends Observer {
  /** The rows to train and validate on; or a list of those, one for each owner. */
  readonly data: Data | readonly Data[];
  /** The predicted time that the encrypted training may take. */
  readonly minutes: number;
  /** A column, such as a patient's id. Rows with one value there are all for validation, or none is. */
  readonly group?: ColumnRef;
  /** An encoding to keep, or its path. If that is the public folder of some keys, the layers and the batch are kept too. */
  readonly schema?: Schema | string;
  /** The most settings to try. */
  readonly trials?: number;
}

/** These keep a search to a few minutes, whatever the budget. */
const MOST = { trials: 150, work: 1.2e11, plans: 24, encodings: 8, steps: 3000, epochs: 100 };
const MARGIN = { rate: 1.5, seeds: 3, finalists: 3, shortfall: 0.05 };
/** A smaller gain is taken for luck. */
const LEAST_GAIN = 3e-4;

interface Scored {
  readonly model: Model;
  readonly merit: number;
}

export async function tune(given: Model, options: SearchOptions): Promise<Model> {
  const search = new Search(options, await Search.survey(given, options));
  const starts = await search.starts(given);
  const climbed = await search.climb(starts[0]);
  const winner = await search.confirm([...climbed.slice(-MARGIN.finalists), ...starts]);
  await search.showTradeOff(winner);
  const { network } = winner.model;
  const sameWidth = !given.network.autoInputs && JSON.stringify(winner.model.data) === JSON.stringify(given.data);
  return {
    ...winner.model,
    network: { ...network, ...(sameWidth ? { inputs: given.network.inputs } : { autoInputs: true }) },
  };
}

class Search {
  readonly #plans = new PlanCache();
  readonly #planOf = (model: Model) => this.#plans.of(model);

  constructor(
    readonly options: SearchOptions,
    readonly known: { readonly trials: Trials; readonly facts: Facts },
  ) {}

  static async survey(given: Model, options: SearchOptions): Promise<Search["known"]> {
    const found = options.schema === undefined ? undefined : await schemaFrom(options.schema);
    const agreed = found && { ...found, schema: schemaFor(given, found, options.onNote) };
    const trials = new Trials(ownersOf(options.data), options, agreed);
    const [{ schema, owners, test, notes }] = await trials.splitsFor(given);
    for (const note of notes) options.onNote?.(note);
    const rows = sum([...owners, test].map((part) => part?.features.rows ?? 0));
    const farthestTarget =
      schema.task === "regress" ? largest(owners.map(({ targets }) => largest(targets.values.map(Math.abs)))) : 0;
    return { trials, facts: { rows, farthestTarget, columns: schema.features.length, kind: kindOf(schema) } };
  }

  /** The models to start from: the user's and the recipe's, the best first. */
  async starts(given: Model): Promise<Scored[]> {
    const { trials, facts } = this.known;
    const own = await trials.sized(given);
    const encoded = trials.given
      ? own
      : await trials.sized({ ...given, data: encodingFor(given.data, facts, own.network.outputs) });
    const [[{ schema, owners }], { units, batch }] = [await trials.splitsFor(encoded), sizeFor(encoded, facts)];
    const [{ features, targets }] = owners;
    const sample = seededRandom(0, "sample").permutation(features.rows).slice(0, RIDGE_ROWS);
    const explained = new Ridge(selectRows(features, sample)).explained(selectRows(targets, sample));
    // A recipe is for one hidden layer. Any other network keeps its layers, and takes only the training.
    const recipes = (trials.given?.ofKeys ? [] : [1, 2]).map((part): Model => {
      const model = trainingFor(encoded, { schema, explained }, facts, { units, batch: Math.ceil(batch / part) });
      return given.network.hidden.length === 1 ? model : { ...model, network: encoded.network };
    });
    const starts: Scored[] = [];
    for (const model of [own, ...recipes]) {
      const fitted = this.#fitToBudget(model);
      const safe = fitted && (await this.#lowerRateUntilStable(fitted));
      if (safe) starts.push(safe);
    }
    if (starts.length > 0) return starts.sort((a, b) => b.merit - a.merit);
    throw (
      this.#plans.refusal ??
      new InputError(
        `No training that learns fits in ${this.options.minutes} minutes. Allow more, or check the model with \`simulate\`.`,
      )
    );
  }

  /** Each model that beat those before it, in order. */
  async climb(start: Scored): Promise<Scored[]> {
    const { trials, facts } = this.known;
    const [count, report] = [this.options.trials ?? MOST.trials, progressReporter(this.options, "Trying settings")];
    const random = seededRandom(start.model.train.seed, "search");
    const path = [start];
    for (let trial = 0; trial < count && trials.work < MOST.work; trial++) {
      report(Math.max(trial, Math.floor((count * trials.work) / MOST.work)), count);
      const [best, draw] = [path[path.length - 1], random.uniform()];
      let moved = nudged(best.model, random);
      if (this.#plans.size < MOST.plans && !trials.given?.ofKeys) {
        if (draw < 0.15) moved = reshaped(best.model, facts, random);
        else if (draw < 0.25 && !trials.given && trials.encodings < MOST.encodings)
          moved = await trials.sized(reencoded(best.model, facts, random));
      }
      const model = this.#fitToBudget(moved);
      const merit = model ? await trials.merit(model, 0, this.#planOf) : -Infinity;
      if (model && merit > best.merit + LEAST_GAIN && (await this.#hasMargin({ model, merit }, 1)))
        path.push({ model, merit });
    }
    report(count, count);
    return path.slice(1);
  }

  /**
   * The finalist that scores best on fresh seeds, among those that also bear a higher rate and whose own plan fits the
   * budget.
   */
  async confirm(finalists: readonly Scored[]): Promise<Scored> {
    const [confirmed, report] = [[] as Scored[], progressReporter(this.options, "Checking the best with other seeds")];
    for (const [i, finalist] of finalists.entries()) {
      report(i, finalists.length);
      const merits: number[] = [];
      for (const round of range(MARGIN.seeds))
        merits.push(await this.known.trials.merit(finalist.model, round + 2, this.#planOf));
      confirmed.push({ model: finalist.model, merit: sum(merits) / merits.length });
    }
    report(finalists.length, finalists.length);
    for (const each of confirmed.filter(({ merit }) => merit > -Infinity).sort((a, b) => b.merit - a.merit)) {
      const model = withStepsThatFit(each.model, 60 * this.options.minutes, each.model.train.length.count, (own) =>
        this.#plans.exactly(own),
      );
      if (model && (await this.#hasMargin({ ...each, model }, 2, 3, 4))) return { ...each, model };
    }
    throw new InputError(
      "No settings survived other seeds and a higher rate. Lower `clip`, or use fewer hidden layers.",
    );
  }

  async showTradeOff({ model, merit }: Scored): Promise<void> {
    const { trials } = this.known;
    const rows = [["Steps", "Predicted time", `Validation ${trials.measure}`, ""]];
    for (const steps of new Set([0.25, 0.5, 1, 2].map((factor) => Math.ceil(factor * model.train.length.count)))) {
      const [other, chosen] = [withSteps(model, steps), steps === model.train.length.count];
      const [compilation, value] = [this.#planOf(other), chosen ? merit : await trials.merit(other, 2, this.#planOf)];
      const cells = [`${steps}`, compilation ? formatSeconds(trainingSeconds(compilation, steps)) : "no plan"];
      rows.push([...cells, value > -Infinity ? value.toFixed(4) : "diverges", chosen ? "chosen" : ""]);
    }
    const { inputs, hidden, outputs } = model.network;
    const shape = [inputs, ...hidden.map(({ units }) => units), outputs].join("-");
    const lines = [
      `The best is ${shape}, with ${formatCount(model.train.batch, "row")} a step. Simulated with noise, not encrypted:`,
      ...formatTable(rows),
    ];
    for (const line of lines) this.options.onNote?.(line);
  }

  #fitToBudget(model: Model): Model | null {
    const most = Math.min(MOST.steps, MOST.epochs * Math.ceil(this.known.facts.rows / model.train.batch));
    return withStepsThatFit(model, 60 * this.options.minutes, most, this.#planOf);
  }

  async #lowerRateUntilStable(start: Model): Promise<Scored | null> {
    for (const halvings of range(8)) {
      const model = withTraining(start, { rate: twoDigits(rateOf(start) / 2 ** halvings) });
      const scored = { model, merit: await this.known.trials.merit(model, 0, this.#planOf) };
      if (scored.merit > -Infinity && (await this.#hasMargin(scored, 1))) return scored;
    }
    return null;
  }

  async #hasMargin({ model, merit }: Scored, ...rounds: number[]): Promise<boolean> {
    const higherRate = withTraining(model, { rate: MARGIN.rate * rateOf(model) });
    for (const round of rounds) {
      if (!((await this.known.trials.merit(higherRate, round, this.#planOf)) > merit - MARGIN.shortfall)) return false;
    }
    return true;
  }
}
