// Model or tensor graph → plan: searches the smallest ring that works, and hands the best candidate to the driver.

import { sizedByHints } from "../data/encode/agreement.js";
import { SECURE_MODULUS_BITS } from "../ir/parameters.js";
import type { Plan, Training } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import { defaultPrecision, resolveTraining } from "../model/defaults.js";
import { type CryptoSettings, GB, LEAST_PRECISION, type Model } from "../model/model.js";
import type { Lowering, Packing } from "../packing/packing.js";
import { packingsFor } from "../packing/packings.js";
import { UnpackableError } from "../packing/refusal.js";
import { buildNetwork } from "../passes/build-network.js";
import { deriveGradients } from "../passes/pipeline.js";
import { InputError } from "../support/errors.js";
import type { Candidate } from "./candidate.js";
import { withCandidate } from "./candidate.js";
import type { Recipe } from "./driver.js";
import { runPasses } from "./driver.js";
import type { Settings } from "./search.js";
import { type Findings, type Limits, search } from "./search.js";

export interface Compilation extends Recipe {
  readonly plan: Plan;
  /** The graphs before levels are assigned. */
  readonly lowering: Lowering;
  readonly limits: Limits;
  /** The other plans that trade time for memory, the fastest first. */
  readonly alternatives: readonly Candidate[];
  /** For each packing that refused the graph, a sentence that says why. */
  readonly passedOver: readonly string[];
}

export function compileModel(model: Model, batchesPerEpoch?: number): Compilation {
  return compile(
    model.name,
    buildNetwork(sizedByHints(model)),
    resolveTraining(model, batchesPerEpoch),
    settingsOf(model),
  );
}

export function settingsOf({ crypto, data }: Model): Settings {
  return { ...crypto, rows: data.rows };
}

/** The computation with its gradients derived. Refuses what is too large to compile, without planning it. */
export function checkedComputation(source: Computation, batch: number, crypto: CryptoSettings): Computation {
  const computation = deriveGradients(source);
  withEachPacking(crypto, (packing) =>
    packing.check(computation, batch, { ...crypto, logRing: ringsToTry(crypto)[0] }),
  );
  return computation;
}

/** A packing may refuse a graph, so long as another takes it. */
function withEachPacking<T>(
  { packing: setting }: CryptoSettings,
  work: (packing: Packing) => T,
): { results: T[]; passedOver: string[] } {
  const results: T[] = [];
  const refusals: UnpackableError[] = [];
  for (const packing of packingsFor(setting)) {
    try {
      results.push(work(packing));
    } catch (error) {
      if (!(error instanceof UnpackableError)) throw error;
      refusals.push(error);
    }
  }
  if (results.length === 0) throw refusals[refusals.length - 1];
  return { results, passedOver: refusals.map(({ note }) => note) };
}

function ringsToTry({ logRing }: CryptoSettings): number[] {
  return logRing === null ? Object.keys(SECURE_MODULUS_BITS).map(Number) : [logRing];
}

export function compile(name: string, source: Computation, training: Training, crypto: Settings): Compilation {
  const computation = deriveGradients(source);
  const precision = crypto.precision ?? defaultPrecision(training.steps);
  const failures: Findings[] = [];
  for (const logRing of ringsToTry(crypto)) {
    const limits = { ...crypto, logRing, precision };
    let front: readonly Candidate[] = [];
    const { results, passedOver } = withEachPacking(crypto, (packing) => {
      const findings = search(packing, computation, training, limits, front);
      front = findings.front.reduce(withCandidate, front);
      return findings;
    });
    const chosen = front.find(({ peakBytes }) => peakBytes <= crypto.memoryBytes);
    if (chosen) {
      const alternatives = front.filter((candidate) => candidate !== chosen);
      const recipe = { name, source, training, limits, chosen };
      return { ...recipe, ...runPasses(recipe), alternatives, passedOver };
    }
    failures.push(...results);
  }
  throw explainFailure(failures, training, precision, crypto.memoryBytes);
}

/** A lower precision gets a narrower scale, which costs it up to this much. */
const NARROWER_SCALE_BITS = 0.05;

function explainFailure(
  failures: readonly Findings[],
  { rate }: Training,
  precision: number,
  memoryBytes: number,
): InputError {
  const peaks = failures.flatMap(({ front }) => front.map(({ peakBytes }) => peakBytes));
  if (peaks.length > 0) {
    const least = Math.ceil((10 * Math.min(...peaks)) / GB) / 10;
    return new InputError(
      `No plan fits in ${Number((memoryBytes / GB).toFixed(2))} GB: the smallest needs ${least} GB. ` +
        `Set \`memory ${least}GB\` in the crypto block, or make the model or the batch smaller.`,
    );
  }
  const most = Math.floor(Math.max(...failures.map(({ mostBits }) => mostBits)) - NARROWER_SCALE_BITS);
  if (most === -Infinity) {
    return new InputError(
      `The graph is ${failures[0].levels} levels deep, and no bootstrap inside it makes it fit. Only batches that the ` +
        "rate has not touched can be bootstrapped: apply timesRate last, and use fewer products of vectors and matrices.",
    );
  }
  if (failures.every(({ tinyRate }) => tinyRate)) {
    return new InputError(
      `No plan keeps ${precision} bits at a rate of ${rate}, since encryption rounds so small a number. ` +
        "Scale the data, so that a larger rate serves" +
        (most < LEAST_PRECISION ? "." : `, or set \`precision ${most}\` or less in the crypto block.`),
    );
  }
  return new InputError(
    `No plan keeps ${precision} bits through a bootstrap: the most is ${most}. ` +
      `Set \`precision ${most}\` or less in the crypto block.`,
  );
}
