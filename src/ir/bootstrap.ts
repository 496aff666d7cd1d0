/** The shape of the native bootstrap (native/bootstrap/bootstrap.cpp), from which plans take its keys, time and memory. */
import {
  extendedPrimes,
  type FourierStage,
  type Parameters,
  type RotationKey,
  refreshedLevel,
  slotCount,
} from "./parameters.js";

/** A matrix whose diagonals lie at multiples of `stride`. */
export interface StageShape {
  /** The level of the stage's input. */
  readonly level: number;
  readonly stride: number;
  readonly diagonals: number;
  /** Counts the step by zero, so the stage makes one hoisted rotation fewer. */
  readonly babySteps: number;
  /** The key switches of the giant steps, in both directions together. */
  readonly giantSteps: number;
  /** The period of the diagonals. Each is stored as 2·period residues a prime, whatever the ring. */
  readonly period: number;
}

interface Stage extends StageShape {
  readonly giantStepsLeft: number;
  readonly giantStepsRight: number;
}

/** All stages in running order: those of CoeffsToSlots, then those of SlotsToCoeffs. */
export function fourierStages(parameters: Parameters): StageShape[] {
  return stages(parameters).map(({ giantStepsLeft: _left, giantStepsRight: _right, ...shape }) => shape);
}

/** The rounds of the trace, at the top level. Each adds these hoisted rotations to its input. */
export function traceRotations(parameters: Parameters): number[][] {
  const slots = slotCount(parameters);
  const rounds: number[][] = [];
  for (let step = parameters.bootstrap.slots; step < slots; step *= 4) {
    rounds.push([step, 2 * step, 3 * step].filter((by) => by < slots));
  }
  return rounds;
}

/** Exactly the rotations that a bootstrap makes, each with the highest level of its use, in increasing order. */
export function bootstrapRotations(parameters: Parameters): RotationKey[] {
  const levels = new Map<number, number>();
  const use = (by: number, level: number) => levels.set(by, Math.max(level, levels.get(by) ?? 0));

  // The trace's first key also serves the rotation that ends a sparse bootstrap.
  for (const by of traceRotations(parameters).flat()) use(by, parameters.depth);
  for (const { level, stride, babySteps, giantStepsLeft, giantStepsRight } of stages(parameters)) {
    for (let step = 1; step < babySteps; step++) use(step * stride, level);
    if (giantStepsLeft > 0) use(babySteps * stride, level);
    if (giantStepsRight > 0) use(slotCount(parameters) - babySteps * stride, level);
  }
  return [...levels].map(([by, level]) => ({ by, level })).sort((a, b) => a.by - b.by);
}

/** The bytes of the encoded diagonals of all stages. */
export function bootstrapTableBytes(parameters: Parameters): number {
  const bytes = ({ diagonals, level, period }: StageShape) =>
    diagonals * extendedPrimes(parameters, level) * 2 * period * 8;
  return stages(parameters).reduce((sum, stage) => sum + bytes(stage), 0);
}

function stages(parameters: Parameters): Stage[] {
  const { slots, toSlots, toCoefficients } = parameters.bootstrap;
  const sparse = slots < slotCount(parameters);

  const describe = ({ layers, babySteps }: FourierStage, stride: number, level: number): Stage => {
    const reach = 2 ** layers - 1;
    const block = stride * 2 ** layers;
    // Where a block is the whole period, a rotation to the right equals one to the left.
    const wraps = block === slots;
    const giantStepsLeft = Math.floor(reach / babySteps);
    const giantStepsRight = wraps ? 0 : Math.ceil(reach / babySteps);
    return {
      level,
      stride,
      diagonals: wraps ? reach + 1 : 2 * reach + 1,
      babySteps,
      giantSteps: giantStepsLeft + giantStepsRight,
      // The stages beside the sine of a sparse bootstrap hold real and imaginary parts side by side.
      period: sparse && stride === 1 ? 2 * slots : block,
      giantStepsLeft,
      giantStepsRight,
    };
  };
  const span = (list: readonly FourierStage[]) => 2 ** list.reduce((sum, { layers }) => sum + layers, 0);
  const afterSine = refreshedLevel(parameters) + toCoefficients.length;

  return [
    ...toSlots.map((stage, index) => describe(stage, span(toSlots.slice(index + 1)), parameters.depth - index)),
    ...toCoefficients.map((stage, index) => describe(stage, span(toCoefficients.slice(0, index)), afterSine - index)),
  ];
}
