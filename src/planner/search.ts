// Looks for the least time a step within the limits on security, precision and memory. Nothing here asks about the
// machine, so a model always gets the same plan.

import { bootstrapRotations } from "../ir/bootstrap.js";
import { hasBootstraps } from "../ir/ckks.js";
import { LIMITS } from "../ir/limits.js";
import type { RotationKey } from "../ir/parameters.js";
import { slotCount } from "../ir/parameters.js";
import type { Training } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import { isScorable } from "../ir/totals.js";
import type { CryptoSettings } from "../model/model.js";
import type { Layout, Layouts, Packing } from "../packing/packing.js";
import { mergeKeys } from "../passes/ckks/rotation-keys.js";
import type { Candidate, Variant } from "./candidate.js";
import { CUT_DEPTHS, priceOf, withCandidate } from "./candidate.js";
import { chooseParameters, type Demand, longestChain, type ParameterChoice } from "./choose-parameters.js";
import { clearDataBytes } from "./cost/memory.js";
import { rateIsTiny, roundingGainOf } from "./cost/noise.js";
import { secondsOf } from "./cost/time.js";
import { bootstrapWork } from "./cost/workload.js";
import { type Cycle, closeCycle, forwardNeeds, noSteps, type Steps, withStepInFront } from "./cycle.js";

/** `rows` is the owners' total, where the model gives it. */
export type Settings = CryptoSettings & { readonly rows?: number | null };

export interface Limits extends Settings {
  readonly logRing: number;
  readonly precision: number;
}

export interface Findings {
  /** The candidates that are precise enough and that no other beats in both cost and memory, the fastest first. */
  readonly front: readonly Candidate[];
  /** The most bits that any candidate keeps; -Infinity if there is none. */
  readonly mostBits: number;
  /** The least depth of the graph without bootstraps inside. */
  readonly levels: number;
  /** Whether the rate is small enough to cost precision. */
  readonly tinyRate: boolean;
}

/** A step deeper than this is tried with cuts as well, even if it fits without. */
const DEEPEST_UNQUESTIONED = 12;
/** No later layout of a packing is this many times faster than its first. */
const HOPELESS_RATIO = 2;
/** Stands in for the second iteration's gain, which changes no cost. */
const SOME_ERROR_BITS = 10;

/** `rivals` are the candidates of the packings that have been searched already. */
export function search(
  packing: Packing,
  computation: Computation,
  training: Training,
  limits: Limits,
  rivals: readonly Candidate[],
): Findings {
  return new Search(computation, training, limits, rivals).run(packing.layouts(computation, training.batch, limits));
}

class Search {
  front: readonly Candidate[] = [];
  mostBits = -Infinity;
  levels = 0;
  tinyRate = false;
  /** Candidates must need less memory than this. */
  #ceiling = Infinity;
  readonly #choices = new Map<string, PricedChoice[]>();

  constructor(
    readonly computation: Computation,
    readonly training: Training,
    readonly limits: Limits,
    readonly rivals: readonly Candidate[],
  ) {}

  run({ usual, lastResort }: Layouts): Findings {
    const cuts = (): Layout[] =>
      usual
        .slice(0, 2)
        .flatMap((layout) => CUT_DEPTHS.flatMap((depth) => (depth < layout.depth && layout.cutTo(depth)) || []));
    this.levels = Math.min(...usual.map(({ depth }) => depth));
    const tooDeep = !usual[0].paperSchedule && this.levels > DEEPEST_UNQUESTIONED;
    this.#tryLayouts(tooDeep ? [...usual, ...cuts()] : usual);

    // Deeper layouts, and cuts that depth does not force, are a last resort for memory or precision. The first round
    // never looks at the memory limit, so each plan that it finds is what its own `memory` setting would give.
    this.#ceiling = this.front.at(-1)?.peakBytes ?? Infinity;
    if (this.#ceiling > this.limits.memoryBytes) this.#tryLayouts([...lastResort, ...(tooDeep ? [] : cuts())]);
    return this;
  }

  /** Fewer keys and a second iteration both cost time, so they are tried only on the layouts at the front's two ends. */
  #tryLayouts(layouts: readonly Layout[]): void {
    const scored = isScorable(this.computation);
    const variants = layouts.map(
      (layout): Variant => ({ layout, scored, hoist: !layout.paperSchedule, iterations: layout.paperSchedule ? 2 : 1 }),
    );
    for (const variant of variants) this.#tryVariant(variant);
    const ends = [this.front.at(0), this.front.at(-1)].flatMap((candidate) => candidate?.variant ?? []);
    for (const variant of ends.length > 0 ? new Set(ends) : variants) {
      if (variant.layout.paperSchedule) continue;
      this.#tryVariant({ ...variant, iterations: 2 });
      this.#tryVariant({ ...variant, hoist: false, iterations: ends.length > 0 ? variant.iterations : 2 });
    }
  }

  #tryVariant(variant: Variant): void {
    const { layout, hoist, iterations } = variant;
    const longest = longestChain(this.limits.logRing);
    if (layout.depth > longest || this.#isOutclassed()) return;
    const lowering = layout.lower({ hoist, errorBits: iterations === 2 ? SOME_ERROR_BITS : null });
    const { step, lanes } = lowering;
    const forward = forwardNeeds(lowering, variant.scored);
    const hasCuts = [step, lowering.forward].some(hasBootstraps);
    const affordable = Math.max(1, Math.floor(LIMITS.operations / (2 * step.nodes.length)));
    // Steps whose levels do not add up would never exhaust the chain, and a run needs its checkpoints.
    const mostSteps = hasCuts || layout.oneStepCycles ? 1 : Math.min(affordable, longest);

    const { security, logRing, precision, range, parties } = this.limits;
    const roundingGain = roundingGainOf(step, this.training, logRing);
    const common = { security, logRing, precision, range, parties, roundingGain, iterations };
    this.tinyRate ||= rateIsTiny(common);

    // Refreshes that take the state at the same levels share their steps.
    const grown = new Map<string, Steps>();
    lowering.refreshes.forEach(({ graph, period, valuesPerSlot }, refresh) => {
      // A sparse bootstrap leaves different noise in each repetition, of which a second one would see only the mean.
      const slots = iterations === 2 ? slotCount(common) : Math.max(4, period, hasCuts ? lanes.count * lanes.slots : 0);
      let steps = noSteps(lowering, forward, graph);
      const taken = steps.stateLevels.join();
      for (let count = 1; count <= mostSteps; count++) {
        const key = `${count} ${taken}`;
        steps = grown.get(key) ?? withStepInFront(lowering, steps, graph);
        grown.set(key, steps);
        const cycle = closeCycle(steps, graph);
        const demand: Demand = { ...common, refreshedLevel: cycle.refreshedLevel, slots, period, valuesPerSlot };
        if (!this.#tryCycle({ variant, refresh }, cycle, demand)) break;
      }
    });
  }

  /** The most promising layout is tried first. If another packing is far faster than that, the rest are not worth the time. */
  #isOutclassed(): boolean {
    const rival = this.rivals.find(({ peakBytes }) => peakBytes <= this.limits.memoryBytes);
    return !!rival && this.front.length > 0 && this.front[0].secondsPerStep > HOPELESS_RATIO * rival.secondsPerStep;
  }

  /** False if no parameters are precise enough, and so none will be for a longer cycle. */
  #tryCycle(about: Pick<Candidate, "variant" | "refresh">, cycle: Cycle, demand: Demand): boolean {
    const choices = this.#pricedChoices(demand);
    const clearBytes = clearDataBytes(this.computation);
    for (const { choice, seconds, rotations } of choices) {
      const keys = mergeKeys(rotations, cycle.rotations);
      const price = priceOf(cycle, choice.parameters, { keys, bootstrapSeconds: seconds, clearBytes });
      if (price.peakBytes < this.#ceiling) this.front = withCandidate(this.front, { ...choice, ...about, ...price });
    }
    return choices.length > 0;
  }

  #pricedChoices(demand: Demand): PricedChoice[] {
    const key = JSON.stringify(demand);
    const known = this.#choices.get(key);
    if (known) return known;
    const all = chooseParameters(demand);
    for (const { bootstrapBits } of all) this.mostBits = Math.max(this.mostBits, bootstrapBits);
    const priced = all
      .filter(({ bootstrapBits }) => bootstrapBits >= this.limits.precision)
      .map((choice) => ({
        choice,
        seconds: secondsOf(bootstrapWork(choice.parameters), choice.parameters),
        rotations: bootstrapRotations(choice.parameters),
      }));
    this.#choices.set(key, priced);
    return priced;
  }
}

/** Parameters with the time and keys of one bootstrap. */
interface PricedChoice {
  readonly choice: ParameterChoice;
  readonly seconds: number;
  readonly rotations: readonly RotationKey[];
}
