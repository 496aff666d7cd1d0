// Logistic regression, one class against the rest, with a cubic in place of the sigmoid.
//   npx tsx examples/logistic.ts

import { compile, defineGraph, run } from "blindgrad";
import { accuracyOf, test, training } from "./iris-arrays.js";

/** Within 0.06 of 1 / (1 + e^-z) for z between -5 and 5. */
const SIGMOID = [0.5, 0.197, 0, -0.004];

export const graph = defineGraph("logistic", (g) => {
  const [x, y] = [g.input("x", 4), g.input("y", 3)];
  const [weights, bias] = [g.parameter("weights", [4, 3]), g.parameter("bias", [3])];

  const z = g.add(g.matmul(x, weights), bias);
  const probability = g.polynomial(z, SIGMOID);
  g.output("probability", probability);

  // Cross-entropy is no polynomial, but its gradient at z is just the error. This loss has that gradient.
  const loss = g.dot(g.stopGradient(g.subtract(probability, y)), z);
  for (const parameter of [weights, bias]) {
    g.update(parameter, g.subtract(parameter, g.timesRate(g.gradient(loss, parameter))));
  }
});

export const compiled = compile(graph, {
  train: { batch: 30, steps: 12, rate: 0.02 },
  // This takes seconds, and protects nothing. Without `security` and `ring` the run has 128-bit security.
  crypto: { security: "none", ring: 2 ** 10, precision: 21 },
});

export const outcome = await run(compiled, { data: training });
export const accuracy = accuracyOf(compiled.evaluate(outcome.parameters, test).probability);
console.log(`Accuracy ${accuracy.toFixed(2)}; ${outcome.precisionBits?.toFixed(1)} bits agree with the exact run.`);
