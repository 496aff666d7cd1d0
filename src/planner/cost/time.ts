// Seconds from counted work, by coefficients that are fitted to measurements of the engine.

import type { Instruction } from "../../ir/ckks.js";
import {
  auxiliaryPrimes,
  type Chain,
  digitsAt,
  hasWidePrimes,
  type Parameters,
  primesPerDigit,
  towerBytes,
} from "../../ir/parameters.js";
import { FITTED } from "./fitted.js";
import { bootstrapWork, countInstruction, LINEAR_KINDS, Workload } from "./workload.js";

/** The ring at which the coefficients hold. */
export const REFERENCE_LOG_RING = 16;

/** Work in passes over one prime. A key switch falls into NTTs, base conversions and products with the key. */
export const PASS_KINDS = [...LINEAR_KINDS, "freshMask", "ntt", "convert", "keyProduct"] as const;
export type Passes = Record<(typeof PASS_KINDS)[number], number>;

export function passesOf(work: Workload, chain: Chain): Passes {
  const perDigit = primesPerDigit(chain);
  let [ntt, convert, keyProduct] = [0, 0, 0];
  work.switches.forEach((count, level) => {
    const primes = level + 1;
    const [digits, auxiliary] = [digitsAt(chain, level), auxiliaryPrimes(chain, level)];
    const extended = primes + auxiliary;
    const last = primes - (digits - 1) * perDigit;
    const raise = (digits - 1) * perDigit * (extended - perDigit) + last * (extended - last);
    ntt += (count * digits + work.divisions[level]) * extended;
    convert += count * raise + work.divisions[level] * auxiliary * primes;
    keyProduct += work.keyProducts[level] * digits * extended;
  });
  // The planner is here very often, and V8 is slow to add a key after a spread.
  return { freshMask: work.freshMasks, ntt, convert, keyProduct, ...work.primes };
}

/** Without the work's bootstraps. */
export function secondsOf(work: Workload, chain: Chain): number {
  const passes = passesOf(work, chain);
  let seconds = 0;
  for (const kind of PASS_KINDS) seconds += passes[kind] * FITTED.seconds[kind];
  const scale = (hasWidePrimes(chain) ? FITTED.wide : 1) * 2 ** (chain.logRing - REFERENCE_LOG_RING);
  return seconds * scale;
}

/** The path of kernels that the coefficients hold for. */
export function referenceKernels(chain?: Chain): string {
  return chain && hasWidePrimes(chain) ? "portable" : FITTED.kernels;
}

/** The system takes this long to provide a byte that was never used, which operations timed in a loop do not wait for. */
const SECONDS_A_FRESH_BYTE = 2 / 2 ** 30;

/** What a run's first cycle takes beyond the others, if it is the first to use so many towers. */
export function startSecondsOf(chain: Chain, towers: number): number {
  return SECONDS_A_FRESH_BYTE * towers * towerBytes(chain);
}

/** What to multiply the reference machine's seconds by, on a machine where the probe took this long. */
export function timeScaleOfProbe(probeSeconds: number): number {
  return probeSeconds / FITTED.probeSeconds;
}

/** Gives the seconds that instructions take on the reference machine. */
export function stopwatch(parameters: Parameters): (nodes: readonly Instruction[]) => number {
  const bootstrapSeconds = secondsOf(bootstrapWork(parameters), parameters);
  return (nodes) => {
    const work = new Workload();
    for (const node of nodes) countInstruction(work, node);
    return secondsOf(work, parameters) + work.bootstraps * bootstrapSeconds;
  };
}
