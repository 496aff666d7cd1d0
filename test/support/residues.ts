// Programs run modulo a prime. Nothing rounds, fades or overflows there, so two programs that differ at all differ on
// random values. That makes it an oracle for the verifier, with which it shares only the packing and `execute`.

import { zeros } from "../../src/ir/matrix.js";
import { dimensions } from "../../src/ir/tensor.js";
import { codecOf } from "../../src/packing/packings.js";
import { execute } from "../../src/runtime/execute.js";
import { chunks } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { mixedState, paddingIn } from "./mixed-residues.js";
import {
  complexProduct,
  complexSum,
  meanOver,
  PRIME,
  plus,
  product,
  residue,
  times,
  timesMonomial,
} from "./modular.js";

const JUNK = 12345;

function residueBackend({ bootstrap: { slots: period } }) {
  const same = async (value) => value;
  return {
    relinearize: same,
    rescale: same,
    decompose: same,
    free() {},
    add: async (values, factors, constant) =>
      [residue(constant), 0].map((start, part) =>
        values.reduce(
          (total, value, i) => plus(total, times(value[part], residue(factors[i]))),
          values[0][0].map(() => start),
        ),
      ),
    multiply: async (left, right) => complexProduct(left, right),
    dot: async (values) =>
      chunks(values, 2)
        .map((pair) => complexProduct(...pair))
        .reduce(complexSum),
    timesMonomial: async (value, power) => timesMonomial(value, power),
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
    bootstrap: async (value) => value.map((part) => times(meanOver(period, part), residue(1 / 2))),
  };
}

/** A program's results, on one random state and a batch of so many rows. */
async function resultsOf(plan, program, samples, rate, padding) {
  const [{ computation, parameters }, codec] = [plan, codecOf(plan)];
  const random = seededRandom(samples, "noise");
  const drawn = ({ name, shape }) => {
    const matrix = zeros(...dimensions(shape, samples));
    return [name, { ...matrix, values: matrix.values.map(() => Math.floor(random.uniform() * PRIME)) }];
  };
  const state = new Map(computation.states.map(drawn));
  const inputs = new Map(computation.graph.nodes.filter(({ op }) => op === "input").map(drawn));
  const held = (value) => ({ value, level: parameters.depth });
  const withImaginary = (slots, factor) => [slots.map(residue), slots.map((x) => residue(factor * x))];
  const results = await execute(program, {
    backend: residueBackend(parameters),
    codec,
    state: async (index) =>
      held(
        codec.complex
          ? mixedState(plan, index, state, padding)
          : withImaginary(codec.packState(index, state, padding), 0),
      ),
    // Another batch may lie in the imaginary parts.
    input: async (index) => held(withImaginary(codec.packInput(index, inputs), plan.pairedBatches ? 3 : 0)),
    samples,
    rate,
  });
  return results.map(({ value }) => value);
}

const bytesOf = (values) => Buffer.concat(values.flat().map((part) => Buffer.from(Int32Array.from(part).buffer)));

/** All slots of a program's results. The state's padding holds junk if its packing allows that. */
export async function residuesOf(plan, program, samples, rate) {
  return bytesOf(await resultsOf(plan, program, samples, rate, codecOf(plan).toleratesPadding ? JUNK : 0));
}

/** What a step of diagonals makes of junk in the padding, which stands for noise. The weights are left out. */
export async function paddingResiduesOf(plan, step, samples, rate) {
  const results = await resultsOf(plan, step, samples, rate, JUNK);
  return bytesOf(results.map((value, index) => paddingIn(plan, index, value)));
}
