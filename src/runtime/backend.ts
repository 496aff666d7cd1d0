/**
 * CKKS primitives over ciphertexts of type C. No operation changes or frees its operands.
 *
 * A product is raw: it carries the square of its level's scale until it is rescaled, and a product of two ciphertexts
 * also has a third part until it is relinearised. Raw values can only be added to other raw values.
 */
export interface Backend<C> {
  /** `values` has one real number for every slot. */
  encrypt(values: Float64Array, level: number): Promise<C>;
  decrypt(value: C): Promise<Float64Array>;

  /** Σ times[i]·values[i] + constant, for whole `times` and values at one level. Takes no level. */
  add(values: readonly C[], times: readonly number[], constant: number): Promise<C>;
  /** Both at one level. */
  multiply(left: C, right: C): Promise<C>;
  /** The raw product at `level`, which may lie below the operand's. */
  multiplyScalar(value: C, factor: number, level: number): Promise<C>;
  /**
   * Likewise by slot. Equal `key`s promise equal values, whose encoding is then kept; null keeps nothing. Of keys with
   * the same first line, only the latest is kept.
   */
  multiplyVector(value: C, values: () => Float64Array, key: string | null, level: number): Promise<C>;
  relinearize(value: C): Promise<C>;
  rescale(value: C): Promise<C>;
  /** The sum of the left rotations by each of `by` (0 ≤ by < slots), which share one decomposition. */
  rotate(value: C, by: readonly number[]): Promise<C>;
  conjugate(value: C): Promise<C>;
  /** Multiplies every slot by the imaginary unit. Takes no level and no key. */
  timesI(value: C): Promise<C>;
  /** From level 0 to the refreshed level. Returns half the value, so that adding the conjugate gives the real part. */
  bootstrap(value: C): Promise<C>;

  free(value: C): void;
}
