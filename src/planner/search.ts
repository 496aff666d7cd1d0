// Looks for the least time a step within the limits on security, precision and memory. Nothing here asks about the
// machine, so a model always gets the same plan.

import { bootstrapRotations } from "../ir/bootstrap.js";
import { LIMITS } from "../ir/limits.js";
import type { RotationKey } from "../ir/parameters.js";
import type { Plan, Training } from "../ir/plan.js";
import { type Sharing, shareRowsFor } from "../ir/shares.js";
import { laneSlots, type Tile } from "../ir/tile.js";
import { isScorable } from "../ir/totals.js";
import type { CryptoSettings } from "../model/model.js";
import { placeBootstraps, type StatePacking } from "../passes/ckks/place-bootstraps.js";
import { mergeKeys } from "../passes/ckks/rotation-keys.js";
import { depths } from "../passes/grid/depth.js";
import type { UploadLayout } from "../passes/pipeline.js";
import { arrange, cut, type Grids, type Lowered, type Tiled, tileUp } from "../passes/pipeline.js";
import { largest, nextPowerOfTwo, sum } from "../support/arrays.js";
import { chooseParameters, type Demand, longestChain, type ParameterChoice } from "./choose-parameters.js";
import { clearDataBytes, keyTowers, peakBytes } from "./cost/memory.js";
import { rateIsTiny, roundingGainOf } from "./cost/noise.js";
import { secondsOf } from "./cost/time.js";
import { bootstrapWork } from "./cost/workload.js";
import { type Cycle, closeCycle, forwardNeeds, noSteps, type Steps, withStepInFront } from "./cycle.js";
import { tilesToTry } from "./tiles.js";
import { chooseUpload } from "./upload.js";

/** `rows` is the owners' total, where the model gives it. */
export type Settings = CryptoSettings & { readonly rows?: number | null };

export interface Limits extends Settings {
  readonly logRing: number;
  readonly precision: number;
}

/** The choices that fix a cycle's programs. */
export interface Layout extends Sharing {
  readonly grids: Grids;
  /** The depth to which the grids were cut, if they were. */
  readonly cutDepth: number | null;
  readonly levelsPerStep: number;
  readonly hoist: boolean;
  readonly iterations: 1 | 2;
  readonly upload: UploadLayout;
  /** Whether the state keeps the levels that scoring takes. */
  readonly scored: boolean;
}

export interface Candidate extends ParameterChoice {
  readonly layout: Layout;
  readonly packing: StatePacking;
  readonly stepsPerCycle: number;
  readonly secondsPerStep: number;
  readonly peakBytes: number;
}

export interface Findings {
  /** The candidates that are precise enough and that no other beats in both time and memory, the fastest first. */
  readonly front: readonly Candidate[];
  /** The most bits that any candidate keeps; -Infinity if there is none. */
  readonly mostBits: number;
  /** The least depth of the graph without bootstraps inside. */
  readonly levels: number;
  /** Whether the rate is small enough to cost precision. */
  readonly tinyRate: boolean;
}

/** The depths to which a step that needs bootstraps inside is cut. */
const CUT_DEPTHS = [11, 8, 5];
/** A step deeper than this is tried with cuts as well, even if it fits without. */
const DEEPEST_UNQUESTIONED = 12;
/** Bounds the planning time of large models, by trying fewer tiles. */
const OPERATIONS_TO_TRY = 60_000;
/** Stands in for the second iteration's gain, which changes no cost. */
const SOME_ERROR_BITS = 10;

/** No cut first. Keys that exist allow others only if their bootstrap holds a whole tile. */
export function cutDepthsOn({ parameters, tile }: Plan): (number | null)[] {
  return [null, ...(parameters.bootstrap.slots >= tile.lanes * laneSlots(tile) ? CUT_DEPTHS : [])];
}

export function search(lowered: Lowered, training: Training, limits: Limits): Findings {
  return new Search(lowered, training, limits).run();
}

/** An output may lie deeper than any update, and its mask takes one more level. */
function depthOf({ grids, tile }: Layout): number {
  return Math.max(largest(depths(grids.step, tile)), largest(depths(grids.forward, tile)) + 1);
}

class Search {
  front: Candidate[] = [];
  mostBits = -Infinity;
  levels = 0;
  tinyRate = false;
  /** Candidates must need less memory than this. */
  #ceiling = Infinity;
  readonly #choices = new Map<string, PricedChoice[]>();

  constructor(
    readonly lowered: Lowered,
    readonly training: Training,
    readonly limits: Limits,
  ) {}

  run(): Findings {
    const paper = this.limits.packing === "paper";
    const tiles = this.#tiles();
    const upload = chooseUpload(this.lowered.step, tiles[0], this.training.batch, this.limits);
    const whole = tiles.map((tile): Layout => {
      const grids = arrange(this.lowered, tile, this.limits.packing);
      return {
        tile,
        shareRows: shareRowsFor(this.training.batch, this.limits),
        grids,
        cutDepth: null,
        levelsPerStep: largest(depths(grids.step, tile)),
        hoist: !paper,
        iterations: paper ? 2 : 1,
        upload,
        scored: isScorable(this.lowered.computation),
      };
    });
    const shallowest = Math.min(...whole.map(({ levelsPerStep }) => levelsPerStep));
    const usual = whole.filter(({ levelsPerStep }) => levelsPerStep === shallowest);
    const cuts = (): Layout[] => usual.slice(0, 2).flatMap((layout) => this.#cuts(layout));
    this.levels = Math.min(...usual.map(depthOf));
    const tooDeep = !paper && this.levels > DEEPEST_UNQUESTIONED;
    this.#tryWithVariants(tooDeep ? [...usual, ...cuts()] : usual);

    // Deeper masked sums, and cuts that depth does not force, are a last resort for memory or precision. The first
    // round never looks at the memory limit, so each plan that it finds is what its own `memory` setting would give.
    this.#ceiling = this.front.at(-1)?.peakBytes ?? Infinity;
    if (this.#ceiling > this.limits.memoryBytes) {
      this.#tryWithVariants([...whole.filter((layout) => !usual.includes(layout)), ...(tooDeep ? [] : cuts())]);
    }
    return this;
  }

  /** Fewer keys and a second iteration both cost time, so they are tried only on the layouts at the front's two ends. */
  #tryWithVariants(layouts: readonly Layout[]): void {
    for (const layout of layouts) this.#tryLayout(layout);
    if (this.limits.packing === "paper") return;
    const ends = [this.front.at(0), this.front.at(-1)].flatMap((candidate) => candidate?.layout ?? []);
    for (const layout of ends.length > 0 ? new Set(ends) : layouts) {
      this.#tryLayout({ ...layout, iterations: 2 });
      this.#tryLayout({ ...layout, hoist: false, iterations: ends.length > 0 ? layout.iterations : 2 });
    }
  }

  #tiles(): Tile[] {
    const estimates = tilesToTry(this.lowered.step, this.training.batch, this.limits);
    const { operations } = estimates[0];
    return estimates.slice(0, Math.max(1, Math.floor(OPERATIONS_TO_TRY / operations))).map(({ tile }) => tile);
  }

  #cuts(layout: Layout): Layout[] {
    return CUT_DEPTHS.filter((limit) => limit < depthOf(layout)).flatMap((limit) => {
      const grids = cut(layout.grids, limit, layout.tile, this.training.batch);
      return grids ? { ...layout, grids, cutDepth: limit } : [];
    });
  }

  #tryLayout(layout: Layout): void {
    const { tile, hoist, iterations, grids } = layout;
    const longest = longestChain(this.limits.logRing);
    if (depthOf(layout) > longest) return;
    const choices = { tile, shareRows: layout.shareRows, hoist, errorBits: iterations === 2 ? SOME_ERROR_BITS : null };
    const tiled = tileUp(grids, this.lowered, this.training.batch, choices, layout.upload);
    const forward = forwardNeeds(tiled, layout.scored);
    const hasCuts = [grids.step, grids.forward].some(({ nodes }) => nodes.some(({ op }) => op === "refresh"));
    const paper = this.limits.packing === "paper";
    const affordable = Math.max(1, Math.floor(LIMITS.operations / (2 * tiled.step.nodes.length)));
    // Steps whose levels do not add up would never exhaust the chain, and a run needs its checkpoints.
    const mostSteps = hasCuts || paper ? 1 : Math.min(affordable, longest);

    const { security, logRing, precision, range } = this.limits;
    const roundingGain = roundingGainOf(tiled.step, this.training, logRing);
    const common = { security, logRing, precision, range, roundingGain, iterations };
    this.tinyRate ||= rateIsTiny(common);

    // Packings that take the state at the same level share their steps.
    const grown = new Map<string, Steps>();
    for (const packing of this.#packings(tiled, tile)) {
      const refresh = placeBootstraps(tiled.state.length, packing, choices);
      const period = packing.turns * laneSlots(tile);
      // A sparse bootstrap leaves different noise in each repetition, of which a second one would see only the mean.
      const slots = iterations === 2 ? tile.slots : Math.max(4, period, hasCuts ? tile.lanes * laneSlots(tile) : 0);
      let steps = noSteps(forward, refresh);
      for (let count = 1; count <= mostSteps; count++) {
        const key = `${count} ${packing.turns > 1}`;
        steps = grown.get(key) ?? withStepInFront(tiled, steps, refresh);
        grown.set(key, steps);
        const cycle = closeCycle(steps, refresh);
        const demand: Demand = { ...common, refreshedLevel: cycle.refreshedLevel, slots, period };
        if (!this.#tryCycle(layout, packing, cycle, demand)) break;
      }
    }
  }

  #packings({ state }: Tiled, tile: Tile): StatePacking[] {
    if (this.limits.packing === "paper") return [{ paired: false, turns: 1 }];
    const pairs = Math.ceil(state.length / 2);
    const most = Math.min(nextPowerOfTwo(pairs), tile.slots / laneSlots(tile));
    const turns = new Set([most, Math.max(1, most / 2), ...(pairs <= 4 ? [1] : [])]);
    return Array.from(turns, (each) => ({ paired: true, turns: each }));
  }

  /** False if no parameters are precise enough, and so none will be for a longer cycle. */
  #tryCycle(layout: Layout, packing: StatePacking, cycle: Cycle, demand: Demand): boolean {
    const choices = this.#pricedChoices(demand);
    const programs = [...cycle.steps.programs, cycle.refresh];
    const bootstraps = sum(programs.map(({ work }) => work.bootstraps));
    const clearData = clearDataBytes(this.lowered.computation);
    const stepsPerCycle = cycle.steps.programs.length;
    for (const { choice, seconds, rotations } of choices) {
      const { parameters } = choice;
      const total = bootstraps * seconds + sum(programs.map(({ work }) => secondsOf(work, parameters)));
      const keys = keyTowers(parameters, mergeKeys(rotations, cycle.rotations));
      const peak = clearData + peakBytes(parameters, keys, cycle.held, cycle.maskTowers);
      const secondsPerStep = total / stepsPerCycle;
      if (peak >= this.#ceiling) continue;
      if (this.front.some((other) => other.secondsPerStep <= secondsPerStep && other.peakBytes <= peak)) continue;
      this.front = this.front
        .filter((other) => other.secondsPerStep < secondsPerStep || other.peakBytes < peak)
        .concat({ ...choice, layout, packing, stepsPerCycle, secondsPerStep, peakBytes: peak })
        .sort((a, b) => a.secondsPerStep - b.secondsPerStep);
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
