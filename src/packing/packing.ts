// A packing says which slot of which ciphertext holds each number, and so how a matrix product becomes products and
// rotations of whole ciphertexts. Each has a folder here, and the rest of blindgrad knows it only by these interfaces.

import type { CkksGraph, Lanes, Mask } from "../ir/ckks.js";
import type { Matrices, Matrix } from "../ir/matrix.js";
import type { Contents, Draft, Packed, Piece, Plan } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import type { Listing } from "../ir/text.js";
import type { ScoreForm, Total } from "../ir/totals.js";
import type { CryptoSettings } from "../model/model.js";
import type { OpChoices } from "../passes/ckks/ciphertext-ops.js";
import type { Trace } from "../passes/pipeline.js";
import type { Description, TileShape } from "./description.js";

export interface Packing {
  /** As a model's `packing` setting and a plan's `layout` have it. */
  readonly name: Exclude<CryptoSettings["packing"], "auto" | "paper">;
  /** Its own passes, in order. They take a tensor graph to CKKS graphs. */
  readonly passes: readonly string[];

  /** Whether `upload fast` makes a difference to it. */
  readonly hasFastUpload: boolean;

  /** Refuses, without building anything large, a computation that `layouts` would refuse. */
  check(computation: Computation, batch: number, settings: LayoutSettings): void;
  layouts(computation: Computation, batch: number, settings: LayoutSettings): Layouts;
  /** The layouts of another computation on keys and uploads that exist, or in words what these lack. */
  layoutsOn(keys: Plan, computation: Computation): readonly Layout[] | string;
  /** The graph that scores a plan's state on one batch. Null if the uploads or the depth do not allow it. */
  scoring(plan: Draft, form: ScoreForm, choices: OpChoices, cutDepth: number | null): CkksGraph | null;

  /** Whether what it adds to a stored plan suits the ring. The run on slots checks the rest. */
  fitsRing(plan: Packed): boolean;
  maskFits(plan: Packed, mask: Mask): boolean;
  /** The first version of the formats that has all that the packing puts in this plan. */
  version(plan: Packed): number;
  /** What it adds to a plan and another plan on the same keys must repeat. */
  sharedWithKeys(plan: Packed): unknown;
  /** Read from the plan's program, and not from its own figures. `keys` is the plan that the keys were made for. */
  refreshShape(plan: Packed, keys: Plan): RefreshShape;
  runNoise(plan: Packed): RunNoise;

  codec(plan: Packed): Codec;

  describe(plan: Plan): Description;
  describeMask(mask: Mask): string;
  /** The report's line on the layout. */
  summarize(shape: TileShape): readonly [label: string, text: string];
}

/** `rows` is the owners' total, where the model gives it. */
export interface LayoutSettings extends Pick<CryptoSettings, "packing" | "upload" | "shares"> {
  readonly logRing: number;
  readonly rows?: number | null;
}

/** Each list has the most promising first. */
export interface Layouts {
  readonly usual: readonly Layout[];
  /** Deeper ones, for when none of the usual is precise enough or fits in memory. */
  readonly lastResort: readonly Layout[];
}

/** One way to lay a computation out. The planner varies the rest: the cycle, the refresh and the parameters. */
export interface Layout {
  readonly packing: Packing;
  /** From fresh weights to updated weights, as if no bootstrap came between. */
  readonly levelsPerStep: number;
  /** The levels of the deepest path between bootstraps, in a step or a prediction. */
  readonly depth: number;
  /** The depth to which bootstraps inside the step have cut it, if they have. */
  readonly cutDepth: number | null;
  /** The paper's schedule leaves the planner nothing to vary. */
  readonly paperSchedule: boolean;
  /** Whether a refresh must follow each step. */
  readonly oneStepCycles: boolean;
  /** Null if no bootstraps keep it within that depth. */
  cutTo(depth: number): Layout | null;
  /** Runs the packing's passes, all but that of the refresh. */
  lower(choices: OpChoices, trace?: Trace): Lowering;
}

export interface Lowering {
  /** What the packing adds to the plan. */
  readonly fields: Pick<Plan, "layout" | "shareRows" | "pairedBatches">;
  readonly lanes: Lanes;
  /** The step in the packing's own terms, before it is cut into ciphertexts. */
  readonly laidOut: Listing;
  /** Its results are the next values of the state's ciphertexts. */
  readonly step: CkksGraph;
  /** Its results are `outputs`. */
  readonly forward: CkksGraph;
  readonly inputs: readonly Contents[];
  readonly state: readonly Contents[];
  readonly outputs: readonly Piece[];
  /** The ways to bootstrap the state that are worth trying. */
  readonly refreshes: readonly Refresh[];
}

export interface RefreshShape {
  /** What the packing adds to the plan's `noise`. */
  readonly fields: object;
  /** The period of the slots that each bootstrap is given. */
  readonly period: number;
  /** How many values each of those slots is a sum of. One, unless given. */
  readonly valuesPerSlot?: number;
}

/** What a whole run leaves in a weight, as an rms. */
export interface RunNoise {
  /** From the rounding of its arithmetic, in units of the scale's last bit. */
  readonly roundings: number;
  /** From the bootstraps, in units of one bootstrap's error. */
  readonly bootstraps: number;
  /** If not, only the velocities meet the sine, and they are too small for it to bend. */
  readonly bootstrapsWeights: boolean;
  /** In how many slots of a period the sine meets each value of this state. */
  copiesOf(state: string): number;
}

export interface Refresh extends RefreshShape {
  readonly graph: CkksGraph;
}

/** Between one plan's matrices and its slots. */
export interface Codec {
  readonly lanes: Lanes;
  /** The period of a ciphertext of the state. */
  readonly statePeriod: number;
  /** Whether the state and totals have imaginary parts. Their slots are then all real parts, followed by those. */
  readonly complex: boolean;
  /** Whether the programs give the same weights whatever the state's padding holds. If not, it is always zero. */
  readonly toleratesPadding: boolean;

  /** The ones of a mask, in a batch that fills every lane. */
  maskSlots(mask: Mask): Float64Array;
  /** Rows that are only predicted lack some inputs, whose places stay empty. */
  packInput(index: number, batch: Matrices): Float64Array;
  /** A batch falls into groups of one sample a lane. These are the ones that an input holds, all of the same share. */
  groupsOf(index: number): number[];
  /** `padding` fills the slots that belong to no piece. */
  packState(index: number, state: Matrices, padding?: number): Float64Array;
  /** Adds what the ciphertext holds to matrices that start at zero. */
  unpackState(index: number, slots: Float64Array, into: Matrices): void;
  /** What the state's ciphertexts hold after a cycle's last step, given the state that the refresh then makes of them. */
  beforeRefresh(state: Matrices): Matrices;
  /** The refresh's error in each state, where `change` replaces one period of a bootstrap's slots by their errors. */
  throughRefresh(state: Matrices, change: (real: Float64Array, imaginary: Float64Array) => void): Matrices;

  placementOf(output: string): Placement;
  /** One for each ciphertext of a batch's output. Null if no output can have this placement. */
  outputUnpackers(placement: Placement): Unpacker[] | null;
  /** Likewise for a total over all rows. */
  totalUnpackers(placement: Placement, total: Total): Unpacker[] | null;
}

/**
 * Where an output lies. A file of results has this in its header, since the key holder may know only the plan of the
 * keys, and not the run's. A packing may add fields.
 */
export interface Placement {
  readonly width: number;
}

/**
 * Writes what one ciphertext holds into a matrix. Returns the most by which any slot differs from what it should
 * then hold: zero, or a copy.
 */
export type Unpacker = (slots: Float64Array, into: Matrix) => number;
