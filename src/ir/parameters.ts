/** The CKKS parameters of a plan. A level is one multiplication: a ciphertext at level n has n + 1 primes. */
export interface Parameters {
  readonly security: 128 | null;
  readonly logRing: number;
  /** The level of a ciphertext on the whole modulus chain. */
  readonly depth: number;
  readonly scaleBits: number;
  /** The bits of the level-0 prime above the scale. More of them flatten the bootstrap's sine but amplify its noise. */
  readonly correction: number;
  /** How many parts hybrid key switching splits the chain into. */
  readonly digits: number;
  readonly bootstrap: BootstrapShape;
}

export interface BootstrapShape {
  /** The period of the complex slot vectors that the bootstrap accepts. */
  readonly slots: number;
  /** The two Fourier transforms, one level a stage, in the order in which the stages run. */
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

/** Levels that the bootstrap's sine takes. */
export const SINE_LEVELS = 8;

const AUXILIARY_PRIME_BITS = 60;

type Chain = Pick<Parameters, "depth" | "scaleBits" | "correction" | "digits">;

export function slotCount({ logRing }: Pick<Parameters, "logRing">): number {
  return 2 ** (logRing - 1);
}

export function primesPerDigit({ depth, digits }: Pick<Parameters, "depth" | "digits">): number {
  return Math.ceil((depth + 1) / digits);
}

/** An upper bound on the bits of the widest digit: primes lie on either side of their power of two. */
export function digitBits(chain: Chain): number {
  return primesPerDigit(chain) * chain.scaleBits + chain.correction + 1;
}

/** The primes of P, the extra modulus of key switching. */
export function auxiliaryPrimes(chain: Chain): number {
  return Math.ceil(digitBits(chain) / AUXILIARY_PRIME_BITS);
}

/** An upper bound on log2(QP). Key generation checks the real figure too. */
export function modulusBits(chain: Chain): number {
  return (chain.depth + 1) * chain.scaleBits + chain.correction + auxiliaryPrimes(chain) * AUXILIARY_PRIME_BITS + 1;
}

/** The level at which a bootstrap returns its result. */
export function refreshedLevel({ depth, bootstrap }: Pick<Parameters, "depth" | "bootstrap">): number {
  return depth - bootstrap.toSlots.length - SINE_LEVELS - bootstrap.toCoefficients.length;
}
