/**
 * CKKS primitives over ciphertexts of type C. No operation changes or frees its operands.
 *
 * A product is raw: it carries the square of its level's scale until it is rescaled, and a product of two ciphertexts
 * also has a third part until it is relinearised. Raw values can only be added to other raw values.
 */
export interface Arithmetic<C> {
  /** Σ times[i]·values[i] + constant, for whole `times` and values at one level. Takes no level. */
  add(values: readonly C[], times: readonly number[], constant: number): Promise<C>;
  /** Both at one level. */
  multiply(left: C, right: C): Promise<C>;
  /** values[0]·values[1] + values[2]·values[3] + …, all at one level. It equals the sum of those products. */
  dot(values: readonly C[]): Promise<C>;
  /** The raw product at `level`, which may lie below the operand's. */
  multiplyScalar(value: C, factor: number, level: number): Promise<C>;
  /**
   * Likewise by slot, with values as for `encrypt`. Equal `key`s promise equal values, whose encoding is then kept; null
   * keeps nothing. Of keys with the same first line, only the latest is kept. A queue must be told the operand's level.
   */
  multiplyVector(
    value: C,
    values: () => Float64Array,
    key: string | null,
    level: number,
    operandLevel?: number,
  ): Promise<C>;
  relinearize(value: C): Promise<C>;
  rescale(value: C): Promise<C>;
  /** The same value, which also holds its decomposition. Its rotations and its conjugation then make none. */
  decompose(value: C): Promise<C>;
  /** The sum of the left rotations by each of `by` (0 ≤ by < slots), which share one decomposition. */
  rotate(value: C, by: readonly number[]): Promise<C>;
  conjugate(value: C): Promise<C>;
  /** Multiplies every slot by the imaginary unit. Takes no level and no key. */
  timesI(value: C): Promise<C>;
  /** Multiplies by X^power (0 ≤ power < 2·ring), and so slot j by exp(iπ·power·5^j / ring). Takes no level and no key. */
  timesMonomial(value: C, power: number): Promise<C>;
  /** From level 0 to the refreshed level. Returns half the value, so that adding the conjugate gives the real part. */
  bootstrap(value: C): Promise<C>;
}

/** Arithmetic that gives its results before they are computed. A fault passes from operand to result. */
export interface Queue<C> {
  readonly arithmetic: Arithmetic<C>;
  /** Settles once all that was queued is done. It rejects if one of these values has a fault. */
  finished(values: readonly C[]): Promise<void>;
}

export interface Backend<C> extends Arithmetic<C> {
  /** `values` has the real part of every slot, and then either nothing or every imaginary part. */
  encrypt(values: Float64Array, level: number): Promise<C>;
  /** For slots that are real. */
  decrypt(value: C): Promise<Float64Array>;
  /** All real parts, and then all imaginary parts. */
  decryptComplex(value: C): Promise<Float64Array>;
  free(value: C): void;
  readonly queue?: Queue<C>;
}

/** An equal ciphertext with a life of its own. */
export function copyOf<C>(backend: Backend<C>, value: C): Promise<C> {
  return backend.add([value], [1], 0);
}
