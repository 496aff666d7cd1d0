// Models for the property tests of diagonals, and the features of a plan that those tests must have met.

import fc from "fast-check";
import { hasBootstraps } from "../../src/ir/ckks.js";
import { slotCount } from "../../src/ir/parameters.js";
import { diagonalCount, geometryOf, reachOf } from "../../src/packing/diagonals/geometry.js";
import { mlp, randomBatches, smallRing } from "../support/models.js";
import { anyLayout } from "./any-layout.js";

export const polynomialOf = (...coefficients) => ({ activation: "polynomial", coefficients });

const width = fc.constantFrom(1, 1, 2, 3, 4, 5, 5, 7, 8, 11, 13, 16, 17, 23, 31, 37);
const coefficient = fc.constantFrom(0, 0, 1, -1, 0.5, 0.3, -0.07, 2, 1e-3, -1e-6, 1e-12);
const polynomial = fc
  .tuple(
    fc.array(coefficient, { minLength: 1, maxLength: 7 }),
    coefficient.filter((each) => each !== 0),
  )
  .map(([low, top]) => polynomialOf(...low, top));
const activation = fc.oneof(fc.constantFrom({ activation: "polyrelu" }, { activation: "square" }), polynomial);

/** What `modelFrom` takes, and a layout for half of them. `more` replaces some of its parts. */
export const anyNetwork = (more = {}) =>
  fc.record({
    widths: fc.constantFrom(2, 3, 3, 3, 4, 4, 5, 7).chain((n) => fc.array(width, { minLength: n, maxLength: n })),
    activations: fc.array(activation, { minLength: 1, maxLength: 2 }),
    bias: fc.boolean(),
    balance: fc.boolean(),
    ring: fc.integer({ min: 8, max: 11 }),
    batch: fc.constantFrom(1, 2, 3, 5, 8, 13, 21, 70),
    layout: fc.option(anyLayout, { freq: 2 }),
    precision: fc.constantFrom(null, null, null, 28),
    train: fc.record({
      learning: fc.constantFrom("local", "backprop"),
      momentum: fc.constantFrom(0, 0.9),
      decay: fc.constantFrom(0, 0.01),
      boost: fc.constantFrom(1, 1, 2, 0.3),
      emphasis: fc.constantFrom(0, 0, 1, 2.5),
      schedule: fc.constantFrom({ kind: "constant" }, { kind: "cosine" }, { kind: "restarts", every: 3 }),
    }),
    ...more,
  });

/** The layers take turns with the activations. */
export function modelFrom({ widths, activations = [{}], bias, balance, ring, batch, precision = null, train = {} }) {
  const model = mlp(widths, {
    bias,
    train: { batch, rate: 0.02 / Math.max(4, batch), ...train, ...(train.emphasis && { loss: "weighted" }) },
    crypto: smallRing(ring, { packing: "diagonals", precision }),
  });
  const hidden = model.network.hidden.map((layer, i) => ({ ...layer, ...activations[i % activations.length] }));
  return {
    ...model,
    network: { ...model.network, hidden },
    data: { ...model.data, ...(balance && { balance: "on" }) },
  };
}

/** A full batch and a short one. */
export const batchesFor = (plan) => randomBatches(plan, Math.ceil(1.4 * plan.training.batch));

const withPair = (periodicSide, paired) => (matrix) =>
  matrix.periodicSide === periodicSide && matrix.paired === paired && matrix[paired].count > 1;
const withPartialCopy =
  (periodicSide) =>
  (matrix, { laneSlots }) =>
    matrix.periodicSide === periodicSide && reachOf(matrix) > laneSlots - (laneSlots % matrix.periodic.length);

const OF_A_MATRIX = {
  "periodic inputs in pairs": withPair("inputs", "periodic"),
  "periodic units in pairs": withPair("units", "periodic"),
  "flat inputs in pairs": withPair("units", "flat"),
  "flat units in pairs": withPair("inputs", "flat"),
  "a partial last copy of inputs": withPartialCopy("inputs"),
  "a partial last copy of units": withPartialCopy("units"),
  "a block without a partner": (matrix) => matrix[matrix.paired].count > 1 && matrix[matrix.paired].count % 2 === 1,
  "a short last block": ({ flat }) => flat.width % flat.length > 0,
  "a short last giant step": ({ periodic, babySteps }) => periodic.length % babySteps > 0,
  "a matrix in several ciphertexts": (matrix, { positions }) => diagonalCount(matrix) > positions,
  "one input": (matrix) => matrix[matrix.periodicSide === "inputs" ? "periodic" : "flat"].width === 1,
  "one unit": (matrix) => matrix[matrix.periodicSide === "units" ? "periodic" : "flat"].width === 1,
  "a square matrix": ({ periodic, flat }) => periodic.width === flat.width,
};

const OF_A_PLAN = {
  "several ciphertexts of state": ({ state }) => state.length > 2,
  "a shared bootstrap": ({ noise }) => noise.paired,
  "a sparse bootstrap": ({ parameters }) => parameters.bootstrap.slots < slotCount(parameters),
  "two iterations": (_, { iterations }) => iterations === 2,
  "several steps a cycle": ({ steps }) => steps.length > 1,
  "bootstraps inside a step": ({ steps }, { layout }) => layout.cutDepth !== null && hasBootstraps(steps[0]),
  "a refreshed first layer": ({ layout, steps }) => layout.refreshesFirstLayer && hasBootstraps(steps[0]),
  "bootstraps inside a step, for more than 8 ciphertexts of rows": ({ steps, training, layout, parameters }) =>
    hasBootstraps(steps[0]) && training.batch * layout.laneSlots > 8 * slotCount(parameters),
  "deferred updates": ({ layout }) => layout.defersUpdates,
  shares: ({ shareRows }) => shareRows !== undefined,
};

export const FEATURES = Object.keys({ ...OF_A_MATRIX, ...OF_A_PLAN });

export function featuresOf({ plan, chosen }) {
  const { layout, computation } = plan;
  const matrices = computation.states.flatMap(({ shape }) =>
    shape.kind === "matrix" ? geometryOf(layout, shape) : [],
  );
  return [
    ...Object.keys(OF_A_MATRIX).filter((name) => matrices.some((matrix) => OF_A_MATRIX[name](matrix, layout))),
    ...Object.keys(OF_A_PLAN).filter((name) => OF_A_PLAN[name](plan, chosen.variant)),
  ];
}

export const layoutOf = (laneSlots, refreshesFirstLayer, ...periodics) => ({
  laneSlots,
  refreshesFirstLayer,
  shortenings: [0],
  sides: periodics.map((periodic) => ({ periodic, paired: "flat", babySteps: 2 })),
});

/** A network for each feature that random ones seldom have. */
export const RARE = {
  shares: { widths: [2, 3, 1], ring: 10, batch: 1030, train: { rate: 2e-4 } },
  "a square matrix": { widths: [5, 5, 5], ring: 8, batch: 3 },
  "a refreshed first layer": { widths: [199, 5, 2], ring: 10, batch: 21, layout: layoutOf(32, true, "units") },
  "a partial last copy of inputs": { widths: [11, 6, 2], ring: 8, batch: 9, layout: layoutOf(16, false, "inputs") },
  "a partial last copy of units": { widths: [11, 6, 2], ring: 8, batch: 9, layout: layoutOf(16, false, "units") },
  "bootstraps inside a step, for more than 8 ciphertexts of rows": {
    widths: [2, 3, 2, 3, 2, 3, 2],
    ring: 8,
    batch: 37,
    train: { learning: "backprop" },
    layout: layoutOf(32, false, "inputs", "units"),
  },
};
