// A compilation → the facts of its plan, as plain data. Every form of the report is made from these.

import type { Instruction, Program } from "../../ir/ckks.js";
import { hasBootstraps } from "../../ir/ckks.js";
import { analyse } from "../../ir/graph.js";
import { modulusBits, type Parameters, SECURE_MODULUS_BITS } from "../../ir/parameters.js";
import { batchesPerCiphertext, decryptedPrecisionBits } from "../../ir/plan.js";
import type { Model } from "../../model/model.js";
import { packingOf } from "../../packing/packings.js";
import { type Price, runSeconds } from "../../planner/candidate.js";
import type { Compilation } from "../../planner/compile.js";
import { switchingKeyBytes } from "../../planner/cost/memory.js";
import { REFERENCE_LOG_RING, referenceKernels } from "../../planner/cost/time.js";
import { largest, sum } from "../../support/arrays.js";
import { alternativesOf } from "./alternatives.js";
import { countsPerStep, timeShares } from "./costs.js";
import { blockDepths, layerLayouts } from "./structure.js";
import type { Bootstrap, PredictedCosts, Report, Security } from "./types.js";
import { distributedOf } from "./workers.js";

export interface ReportOptions {
  /** Names the layers and blocks. A graph built by hand has none. */
  readonly model?: Model;
  /** This machine's time over the reference machine's, if it has been measured. */
  readonly calibration?: { readonly timeScale: number; readonly kernels: string } | null;
}

export function reportOf(compilation: Compilation, { model, calibration }: ReportOptions = {}): Report {
  const timeScale = calibration?.timeScale ?? null;
  const { plan, limits } = compilation;
  const { parameters, training } = plan;
  const packing = packingOf(plan);
  const description = packing.describe(plan);
  const { operationsPerStep, ...counts } = countsPerStep(plan);
  const here = (seconds: number): number => significant(significant(seconds) * (timeScale ?? 1));
  // A step has its share of the start, as it has in what `run` and `train` measure.
  const times = (price: Price): Pick<PredictedCosts, "secondsPerStep" | "totalSeconds"> => {
    const steps = Math.max(1, training.steps);
    const secondsPerStep = significant(runSeconds(price, steps, timeScale ?? 1) / steps);
    return { secondsPerStep, totalSeconds: significant(secondsPerStep * training.steps) };
  };
  const rowsTogether = training.batch * batchesPerCiphertext(plan);
  const own = times(compilation.chosen);
  const byKind = timeShares(plan).map(([kind, share]) => [kind, significant(share * own.secondsPerStep)]);
  return {
    name: plan.name,
    steps: training.steps,
    batch: training.batch,
    rate: training.rate,
    packing: limits.packing,
    layout: packing.name,
    layoutNote: compilation.passedOver.join(" ") || null,
    upload: description.upload,
    memoryLimitBytes: limits.memoryBytes,
    ringDimension: 2 ** parameters.logRing,
    logQP: modulusBits(parameters),
    securityBits: parameters.security,
    levelsPerStep: plan.levelsPerStep,
    stepsPerBootstrap: plan.steps.length,
    ...counts,
    rotationKeys: plan.rotationKeys.length,
    predicted: {
      ...own,
      secondsPerStepByKind: Object.fromEntries(byKind),
      peakBytes: plan.predicted.peakBytes,
      keyBytes: plan.predicted.keyBytes,
      rotationKeyBytes: sum(plan.rotationKeys.map(({ level }) => switchingKeyBytes(parameters, level))),
      uploadBytesPerRow: plan.predicted.uploadBytesPerRow,
      uploadBytes: limits.rows
        ? Math.ceil(limits.rows / rowsTogether) * rowsTogether * plan.predicted.uploadBytesPerRow
        : null,
      precisionBits: decryptedPrecisionBits(plan),
      basis: basisOf(parameters),
      timeScale,
      kernels: calibration?.kernels ?? referenceKernels(parameters),
    },
    security: securityOf(parameters),
    parameters: { levels: parameters.depth, scaleBits: parameters.scaleBits, digits: parameters.digits },
    tile: description.tile,
    layers: layerLayouts(plan, description, model),
    blocks: blockDepths(plan, description, model),
    bootstrap: bootstrapOf(compilation),
    operationsPerStep,
    alternatives: alternativesOf(compilation).map(({ setting, candidate }) => ({
      setting,
      stepsPerBootstrap: candidate.stepsPerCycle,
      predicted: { ...times(candidate), peakBytes: candidate.peakBytes },
    })),
    distributed: distributedOf(plan, here),
  };
}

function significant(value: number): number {
  return Number(value.toPrecision(4));
}

function basisOf({ logRing }: Parameters): PredictedCosts["basis"] {
  if (logRing === REFERENCE_LOG_RING) return "fitted";
  return logRing > REFERENCE_LOG_RING ? "extrapolated" : "scaled-down";
}

function securityOf(parameters: Parameters): Security {
  const { security, logRing, parties } = parameters;
  const secret = parties ? `The secret key is the sum of ${parties} parties' shares. Each` : "The secret key";
  const logQPLimit = security === null ? null : SECURE_MODULUS_BITS[logRing];
  const explanation =
    security === null
      ? "With `security none` nothing holds the modulus to a safe size. Assume that whoever has the encrypted data " +
        "can read it. Remove that line, and any small `ring`, before you use real data."
      : `${secret} is drawn evenly from -1, 0 and 1 (uniform ternary). With such a key, a ring of ` +
        `2^${logRing} keeps ${security} bits of security up to a modulus (log2 QP) of ${logQPLimit} bits; this plan ` +
        `uses ${modulusBits(parameters)}. A bootstrap borrows a sparse key for a moment, but only under a far ` +
        "smaller modulus (sparse encapsulation).";
  return { secret: "uniform-ternary", sparseEncapsulation: true, logQPLimit, explanation };
}

function bootstrapOf({ plan, chosen, limits }: Compilation): Bootstrap {
  const { bootstrap, correction } = plan.parameters;
  return {
    slots: bootstrap.slots,
    levelBudget: { toSlots: bootstrap.toSlots.length, toCoefficients: bootstrap.toCoefficients.length },
    iterations: chosen.variant.iterations,
    correctionBits: correction,
    insideStep: plan.steps.some(hasBootstraps),
    packingLevels: maskDepth(plan.refresh),
    predictedBits: chosen.bootstrapBits,
    wantedBits: limits.precision,
  };
}

/** The most masks on any path. */
function maskDepth(program: Program): number {
  const isMask = (node: Instruction): boolean => node.op === "multiplyPlain" && node.plain.mask !== null;
  return largest(analyse<Instruction, number>(program, (node, args) => largest(args) + Number(isMask(node))));
}
