// What a refresh does to the state, without ciphertexts: it adds noise, and the bootstrap's sine bends the coefficients
// of the packed state. That error is worked out from the actual values, so it also tells when they leave its range.

import FFT from "fft.js";
import { type Matrices, named } from "../ir/matrix.js";
import type { Plan } from "../ir/plan.js";
import type { Codec } from "../packing/packing.js";
import { codecOf } from "../packing/packings.js";
import { largest } from "../support/arrays.js";
import { type Random, seededRandom } from "../support/random.js";

/** Weights change slowly, so that error is worked out afresh only once in this many cycles for each thousand slots. */
const CYCLES_PER_THOUSAND_SLOTS = 0.5;
/** Normal numbers are drawn once, and then read from random places. */
const NOISE_POOL = 2 ** 16;

export class NoisyRefresh {
  /** The largest error that the sine has left in any weight or velocity, in one refresh. */
  worstCurvatureError = 0;
  #curvatureErrors: Matrices = new Map();
  #cycles = 0;
  readonly #random: Random;
  readonly #pool: Float64Array;
  readonly #codec: Codec;
  #fft: FFT | undefined;

  constructor(readonly plan: Plan) {
    this.#random = seededRandom(plan.training.seed, "noise");
    this.#pool = Float64Array.from({ length: NOISE_POOL }, () => plan.noise.lasting * this.#random.normal());
    const mean = this.#pool.reduce((a, b) => a + b) / NOISE_POOL;
    this.#pool = this.#pool.map((value) => value - mean);
    this.#codec = codecOf(plan);
  }

  apply(state: Matrices): Matrices {
    const slots = this.plan.state.length * this.#codec.statePeriod;
    if (this.#cycles++ % Math.ceil((CYCLES_PER_THOUSAND_SLOTS * slots) / 1000) === 0) this.#measureCurvature(state);
    return new Map(
      Array.from(state, ([name, matrix]) => {
        const values = disturbed(
          matrix.values,
          named(this.#curvatureErrors, name).values,
          this.#pool,
          this.#place(),
          this.#place() | 1,
        );
        return [name, { ...matrix, values }];
      }),
    );
  }

  #place(): number {
    return Math.floor(this.#random.uniform() * NOISE_POOL);
  }

  #measureCurvature(state: Matrices): void {
    this.#curvatureErrors = this.#codec.throughRefresh(state, (real, imaginary) =>
      this.#replaceWithErrors(real, imaginary),
    );
    const sizes = Array.from(this.#curvatureErrors.values(), ({ values }) => largest(values.map(Math.abs)));
    this.worstCurvatureError = Math.max(this.worstCurvatureError, largest(sizes));
  }

  /** Slot j is the polynomial's value at the 5^j-th power of a 4n-th root of unity. */
  #replaceWithErrors(real: Float64Array, imaginary: Float64Array): void {
    const n = real.length;
    this.#fft ??= new FFT(4 * n);
    const roots = [1];
    while (roots.length < n) roots.push((5 * roots[roots.length - 1]) % (4 * n));
    const [values, coefficients] = [0, 1].map(() => new Float64Array(8 * n));
    roots.forEach((root, j) => {
      values[2 * root] = real[j];
      values[2 * root + 1] = imaginary[j];
    });
    this.#fft.transform(coefficients, values);

    const { gain } = this.plan.noise;
    const radians = (2 * Math.PI) / 2 ** this.plan.parameters.correction;
    const bent = (value: number): number => Math.sin(value * radians) / radians - value;
    const errors = new Float64Array(8 * n);
    for (let k = 0; k < 2 * n; k++) {
      const first = bent(coefficients[2 * k] / n);
      errors[2 * k] = gain === 1 ? first : -bent(first * gain) / gain;
    }
    this.#fft.inverseTransform(values, errors);
    roots.forEach((root, j) => {
      real[j] = 4 * n * values[2 * root];
      imaginary[j] = 4 * n * values[2 * root + 1];
    });
  }
}

/** An odd stride visits the whole pool before it repeats. */
function disturbed(
  values: Float64Array,
  errors: Float64Array,
  pool: Float64Array,
  start: number,
  stride: number,
): Float64Array {
  const out = new Float64Array(values.length);
  for (let i = 0, at = start | 0; i < out.length; i++, at = (at + stride) & (NOISE_POOL - 1))
    out[i] = values[i] + errors[i] + pool[at];
  return out;
}
