// Seconds from counted work, by coefficients that are fitted to measurements of the engine.

import type { Instruction } from "../ir/ckks.js";
import {
  auxiliaryPrimes,
  type Chain,
  digitsAt,
  hasWidePrimes,
  type Parameters,
  primesPerDigit,
} from "../ir/parameters.js";
import { FITTED } from "./fitted.js";
import { bootstrapWork, countInstruction, LINEAR_KINDS, type LinearKind, Work } from "./work.js";

/** The ring at which the coefficients hold. */
export const REFERENCE_LOG_RING = 16;

/** Work in passes over one prime. A key switch falls into transforms, base conversions and products with the key. */
export type Passes = Record<LinearKind | "transform" | "convert" | "keyProduct", number>;

export function passesOf(work: Work, chain: Chain): Passes {
  const passes: Passes = { ...work.primes, transform: 0, convert: 0, keyProduct: 0 };
  const perDigit = primesPerDigit(chain);
  work.switches.forEach((count, level) => {
    const primes = level + 1;
    const [digits, auxiliary] = [digitsAt(chain, level), auxiliaryPrimes(chain, level)];
    const extended = primes + auxiliary;
    const last = primes - (digits - 1) * perDigit;
    const raise = (digits - 1) * perDigit * (extended - perDigit) + last * (extended - last);
    passes.transform += (count * digits + work.divisions[level]) * extended;
    passes.convert += count * raise + work.divisions[level] * auxiliary * primes;
    passes.keyProduct += work.keyProducts[level] * digits * extended;
  });
  return passes;
}

const KINDS = [...LINEAR_KINDS, "transform", "convert", "keyProduct"] as const;

/** Without the work's bootstraps. */
export function secondsOf(work: Work, chain: Chain): number {
  const passes = passesOf(work, chain);
  let seconds = 0;
  for (const kind of KINDS) seconds += passes[kind] * FITTED.seconds[kind];
  return seconds * (hasWidePrimes(chain) ? FITTED.wide : 1) * 2 ** (chain.logRing - REFERENCE_LOG_RING);
}

/** Gives the seconds that instructions take on the reference machine. */
export function stopwatch(parameters: Parameters): (nodes: readonly Instruction[]) => number {
  const bootstrapSeconds = secondsOf(bootstrapWork(parameters), parameters);
  return (nodes) => {
    const work = new Work();
    for (const node of nodes) countInstruction(work, node);
    return secondsOf(work, parameters) + work.bootstraps * bootstrapSeconds;
  };
}
