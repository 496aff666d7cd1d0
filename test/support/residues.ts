// Programs run modulo a prime. Nothing rounds, fades or overflows there, so two programs that differ at all differ on
// random values. That makes it an oracle for the verifier, with which it shares only the packing and `execute`.

import { zeros } from "../../src/ir/matrix.js";
import { dimensions } from "../../src/ir/tensor.js";
import { codecOf } from "../../src/packing/packings.js";
import { execute } from "../../src/runtime/execute.js";
import { seededRandom } from "../../src/support/random.js";

/** A product of two residues is exact in float64, and -1 has no root, so pairs behave as complex numbers. */
const PRIME = 2 ** 26 - 5;
const HALF = (PRIME + 1) / 2;

const reduced = (x) => x - Math.floor(x / PRIME) * PRIME;

/** Every float is a whole number over a power of two. */
function residue(x) {
  let [whole, scale] = [x, 1];
  for (; !Number.isInteger(whole); whole *= 2) scale = reduced(scale * HALF);
  return reduced((whole % PRIME) * scale);
}

const times = (slots, factor) => slots.map((x) => reduced(x * factor));
const product = (left, right) => left.map((x, i) => reduced(x * right[i]));
const plus = (left, right) => left.map((x, i) => reduced(x + right[i]));

/** A value is its real and its imaginary part. */
function residueBackend({ bootstrap: { slots: period } }) {
  const same = async (value) => value;
  return {
    relinearize: same,
    rescale: same,
    free() {},
    add: async (values, factors, constant) =>
      [residue(constant), 0].map((start, part) =>
        values.reduce(
          (total, value, i) => plus(total, times(value[part], residue(factors[i]))),
          values[0][0].map(() => start),
        ),
      ),
    multiply: async ([a, b], [c, d]) => [
      plus(product(a, c), times(product(b, d), -1)),
      plus(product(a, d), product(b, c)),
    ],
    multiplyScalar: async (value, factor) => value.map((part) => times(part, residue(factor))),
    async multiplyVector(value, values) {
      const known = new Map();
      const vector = values().map((x) => known.get(x) ?? known.set(x, residue(x)).get(x));
      return value.map((part) => product(part, vector));
    },
    rotate: async (value, by) =>
      value.map((part) => by.map((offset) => part.map((_, i) => part[(i + offset) % part.length])).reduce(plus)),
    conjugate: async ([real, imaginary]) => [real, times(imaginary, -1)],
    timesI: async ([real, imaginary]) => [times(imaginary, -1), real],
    bootstrap: async (value) =>
      value.map((part) => {
        const totals = new Float64Array(period);
        for (const [i, x] of part.entries()) totals[i % period] += x;
        const halfOfMean = times(totals.map(reduced), residue(period / part.length / 2));
        return part.map((_, i) => halfOfMean[i % period]);
      }),
  };
}

/** All slots of a program's results, on one random state and a batch of so many rows. */
export async function residuesOf(plan, program, samples, rate) {
  const [{ computation, parameters }, codec] = [plan, codecOf(plan)];
  const random = seededRandom(samples, "noise");
  const drawn = ({ name, shape }) => {
    const matrix = zeros(...dimensions(shape, samples));
    return [name, { ...matrix, values: matrix.values.map(() => Math.floor(random.uniform() * PRIME)) }];
  };
  const state = new Map(computation.states.map(drawn));
  const inputs = new Map(computation.graph.nodes.filter(({ op }) => op === "input").map(drawn));
  const held = (slots) => ({ value: [slots.map(residue), slots.map(() => 0)], level: parameters.depth });
  const results = await execute(program, {
    backend: residueBackend(parameters),
    codec,
    state: async (index) => held(codec.packState(index, state, 12345)),
    input: async (index) => held(codec.packInput(index, inputs)),
    samples,
    rate,
  });
  return Buffer.concat(results.flatMap(({ value }) => value.map((part) => Buffer.from(Int32Array.from(part).buffer))));
}
