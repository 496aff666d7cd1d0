// The CKKS parameters that can serve a schedule. The chain is as long as the schedule and the bootstrap need; the scale
// is then as large as security allows, since a prime costs the same whatever its size.

import {
  auxiliaryPrimes,
  digitBits,
  modulusBits,
  type Parameters,
  primesPerDigit,
  SECURE_MODULUS_BITS,
  SINE_LEVELS,
} from "../ir/parameters.js";
import { bootstrapError, errorBitsFor } from "../planner/noise.js";
import { bootstrapShapes } from "./bootstrap-shapes.js";

const PRIME_BITS = 60;
const LEAST_SCALE_BITS = 40;
const CORRECTIONS = [2, 3, 4, 5, 6, 7, 8, 9, 10];
const DIGITS = [2, 3, 4, 5, 6, 7, 8, 10, 13];
/** P must exceed a digit by this much, or key switching adds more noise than rescaling does. */
const AUXILIARY_MARGIN_BITS = 12;

export interface Demand {
  readonly security: Parameters["security"];
  readonly logRing: number;
  readonly refreshedLevel: number;
  readonly slots: number;
  readonly period: number;
  readonly iterations: 1 | 2;
}

export interface ParameterChoice {
  readonly parameters: Parameters;
  readonly bootstrapBits: number;
  readonly errorBits: number | null;
}

/** A ring without security keeps the budget of the smallest secure one, so that it rehearses a real plan. */
export function modulusBudget(logRing: number): number {
  return SECURE_MODULUS_BITS[Math.max(16, logRing)];
}

/** No chain at this ring has more levels. */
export function longestChain(logRing: number): number {
  return Math.floor(modulusBudget(logRing) / LEAST_SCALE_BITS);
}

export function chooseParameters(demand: Demand): ParameterChoice[] {
  const { security, logRing } = demand;
  const chains = new Map<string, ReturnType<typeof mostPreciseChain>[]>();
  return bootstrapShapes(demand.slots).flatMap((bootstrap) => {
    const depth = demand.refreshedLevel + bootstrap.toSlots.length + SINE_LEVELS + bootstrap.toCoefficients.length;
    const stages = bootstrap.toSlots.length;
    const key = `${depth} ${stages}`;
    const atDepth = chains.get(key) ?? DIGITS.map((digits) => mostPreciseChain(demand, stages, depth, digits));
    chains.set(key, atDepth);
    return atDepth.flatMap((chain) => {
      if (!chain) return [];
      const { bootstrapBits, errorBits, ...moduli } = chain;
      return { parameters: { security, logRing, ...moduli, bootstrap }, bootstrapBits, errorBits };
    });
  });
}

type Moduli = Pick<Parameters, "depth" | "digits" | "scaleBits" | "correction">;

function mostPreciseChain(
  demand: Demand,
  stages: number,
  depth: number,
  digits: number,
): (Moduli & Omit<ParameterChoice, "parameters">) | null {
  // OpenFHE refuses a split that leaves a digit empty.
  if (primesPerDigit({ depth, digits }) * (digits - 1) > depth) return null;
  const fits = (moduli: Moduli): boolean =>
    modulusBits(moduli) <= modulusBudget(demand.logRing) &&
    auxiliaryPrimes(moduli) * PRIME_BITS >= digitBits(moduli) + AUXILIARY_MARGIN_BITS;

  let best: ReturnType<typeof mostPreciseChain> = null;
  for (const correction of CORRECTIONS) {
    const moduli = { depth, digits, correction, scaleBits: PRIME_BITS - correction };
    while (moduli.scaleBits >= LEAST_SCALE_BITS && !fits(moduli)) moduli.scaleBits--;
    if (moduli.scaleBits < LEAST_SCALE_BITS) continue;
    const { logRing, slots, period } = demand;
    const sources = { logRing, slots, period, stages, correction, scaleBits: moduli.scaleBits };
    const errorBits = demand.iterations === 2 ? errorBitsFor(sources) : null;
    // Rounded, so that the last digit of a logarithm never decides between two plans.
    const bootstrapBits = Math.round(-100 * Math.log2(bootstrapError(sources, errorBits))) / 100;
    if (!best || bootstrapBits > best.bootstrapBits) best = { ...moduli, errorBits, bootstrapBits };
  }
  return best;
}
