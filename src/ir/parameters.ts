import { sum } from "../support/arrays.js";

/** The CKKS parameters of a plan. A level is one multiplication: a ciphertext at level n has n + 1 primes. */
export interface Parameters {
  readonly security: 128 | null;
  readonly logRing: number;
  /** The level of a ciphertext on the whole modulus chain. */
  readonly depth: number;
  /** The bits of the scale at level 0. */
  readonly scaleBits: number;
  /** The bits of the level-0 prime above the scale. More of them flatten the bootstrap's sine but amplify its noise. */
  readonly correction: number;
  /** How many parts hybrid key switching splits the chain into. */
  readonly digits: number;
  /** The widths of the primes of Q, by level, and of P. Version 1 has neither: OpenFHE chooses its primes. */
  readonly primeBits?: readonly number[];
  readonly auxiliaryBits?: readonly number[];
  readonly bootstrap: BootstrapShape;
  /** Of joint keys: how many shares add up to the secret. */
  readonly parties?: number;
}

export interface BootstrapShape {
  /** The period of the complex slot vectors that the bootstrap accepts. */
  readonly slots: number;
  /** CoeffsToSlots and SlotsToCoeffs, one level a stage, in the order in which the stages run. */
  readonly toSlots: readonly FourierStage[];
  readonly toCoefficients: readonly FourierStage[];
}

/** Several butterfly layers merged into one matrix, applied by baby steps and giant steps. */
export interface FourierStage {
  readonly layers: number;
  readonly babySteps: number;
}

/** A key that rotates left by `by` slots (0 < by < slots), for ciphertexts up to `level`. */
export interface RotationKey {
  readonly by: number;
  readonly level: number;
}

/** The largest log2(QP) that keeps 128 bits with a uniform ternary secret, by log2 of the ring dimension. */
export const SECURE_MODULUS_BITS: Readonly<Record<number, number>> = { 16: 1747, 17: 3523 };

/** By the number of parties, the most multiples of q0 that the bootstrap's sine removes. native/parameters.h has the same. */
const OVERFLOW_BOUNDS = [13, 21, 27, 31, 35, 38, 41, 44, 47, 49];

export function overflowBound({ parties = 1 }: Pick<Parameters, "parties">): number {
  return OVERFLOW_BOUNDS[parties - 1];
}

/** Levels that EvalMod, the bootstrap's sine, takes. Each doubles the bound that it can cover. */
export function evalModLevels({ parties = 1 }: Pick<Parameters, "parties">): number {
  return parties === 1 ? 8 : parties <= 3 ? 9 : 10;
}

/** The vector kernels take primes under 2^this. One wider prime puts a whole chain on the portable kernels. */
export const VECTOR_PRIME_BITS = 50;
export const WIDEST_PRIME_BITS = 60;

/** P exceeds a digit by this much, which hides a key's error. native/ring/context.cpp has the same rule. */
export const AUXILIARY_MARGIN_BITS = 6;

export type Chain = Omit<Parameters, "security" | "bootstrap">;

/** The first version of the formats that has such a chain. Version 1 stores residues as whole words. */
export function chainVersion({ primeBits }: Chain): 1 | 2 {
  return primeBits ? 2 : 1;
}

export function slotCount({ logRing }: Pick<Parameters, "logRing">): number {
  return 2 ** (logRing - 1);
}

/** One prime of one polynomial, in memory. */
export function towerBytes({ logRing }: Pick<Parameters, "logRing">): number {
  return 8 * 2 ** logRing;
}

/** What a rescaling leaves (rms) in the real part of a slot, under a uniform ternary secret, in units of the scale's last bit. */
export function rescalingNoise(logRing: number): number {
  return 2 ** logRing / 6;
}

export function primesPerDigit({ depth, digits }: Pick<Parameters, "depth" | "digits">): number {
  return Math.ceil((depth + 1) / digits);
}

export function digitsAt(chain: Chain, level: number): number {
  return Math.ceil((level + 1) / primesPerDigit(chain));
}

/** Nominal in version 1, whose primes lie on either side of their power of two. */
export function primeBitsOf({ primeBits, depth, scaleBits, correction }: Chain): readonly number[] {
  return primeBits ?? [scaleBits + correction, ...Array<number>(depth).fill(scaleBits)];
}

export function auxiliaryBitsOf(chain: Chain): readonly number[] {
  if (chain.auxiliaryBits) return chain.auxiliaryBits;
  const digitBits = primesPerDigit(chain) * chain.scaleBits + chain.correction + 1;
  return Array<number>(Math.ceil(digitBits / WIDEST_PRIME_BITS)).fill(WIDEST_PRIME_BITS);
}

/** An upper bound on log2(QP). The addon checks the real figure too. */
export function modulusBits(chain: Chain): number {
  return sum(primeBitsOf(chain)) + sum(auxiliaryBitsOf(chain)) + (chainVersion(chain) === 1 ? 1 : 0);
}

export function hasWidePrimes(chain: Chain): boolean {
  // No prime is wider than the first of P.
  return auxiliaryBitsOf(chain)[0] > VECTOR_PRIME_BITS;
}

/** By level, the bits of the widest digit of a ciphertext. */
export function digitBitsByLevel(primeBits: readonly number[], perDigit: number): number[] {
  let [digit, widest] = [0, 0];
  return primeBits.map((bits, level) => {
    digit = (level % perDigit === 0 ? 0 : digit) + bits;
    widest = Math.max(widest, digit);
    return widest;
  });
}

/** The planner asks this of each chain thousands of times. */
const knownAuxiliaryPrimes = new WeakMap<Chain, readonly number[]>();

/** How many primes of P a key switch at this level works with. Small digits need only some. */
export function auxiliaryPrimes(chain: Chain, level: number): number {
  let counts = knownAuxiliaryPrimes.get(chain);
  if (!counts) {
    const widths = auxiliaryBitsOf(chain);
    let [count, bits] = [0, 0];
    counts = digitBitsByLevel(primeBitsOf(chain), primesPerDigit(chain)).map((digitBits) => {
      while (bits < digitBits + AUXILIARY_MARGIN_BITS && count < widths.length) bits += widths[count++];
      return count;
    });
    knownAuxiliaryPrimes.set(chain, counts);
  }
  return counts[level];
}

/** The towers of a polynomial in the midst of a key switch. */
export function extendedPrimes(chain: Chain, level: number): number {
  return level + 1 + auxiliaryPrimes(chain, level);
}

/** The level at which a bootstrap returns its result. */
export function refreshedLevel({
  depth,
  bootstrap,
  parties,
}: Pick<Parameters, "depth" | "bootstrap" | "parties">): number {
  return depth - bootstrap.toSlots.length - evalModLevels({ parties }) - bootstrap.toCoefficients.length;
}
