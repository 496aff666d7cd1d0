// A network that no model file can describe: a cubic activation, and a skip connection around its second layer.
//   npx tsx examples/skip-connection.ts

import { compile, defineGraph, run, type Value } from "blindgrad";
import { accuracyOf, test, training } from "./iris-arrays.js";

const CUBIC = [0, 1, 0.5, -0.1];
const MOMENTUM = 0.8;

export const graph = defineGraph("skip_connection", (g) => {
  const trained: { parameter: Value; velocity: Value }[] = [];
  const declare = (name: string, size: [number] | [number, number]): Value => {
    const parameter = g.parameter(name, size);
    trained.push({ parameter, velocity: g.parameter(`${name}.velocity`, size, { initialBound: 0 }) });
    return parameter;
  };
  const dense = (name: string, from: Value, inputs: number, units: number): Value =>
    g.add(g.matmul(from, declare(`${name}.weights`, [inputs, units])), declare(`${name}.bias`, [units]));

  const first = dense("first", g.input("x", 4), 4, 8);
  const second = g.add(first, g.polynomial(dense("second", first, 8, 8), CUBIC));
  const scores = dense("last", second, 8, 3);
  g.output("scores", scores);

  const loss = g.squaredError(g.subtract(scores, g.input("y", 3)));
  for (const { parameter, velocity } of trained) {
    const next = g.add(g.scale(velocity, MOMENTUM), g.timesRate(g.gradient(loss, parameter)));
    g.update(velocity, next);
    g.update(parameter, g.subtract(parameter, next));
  }
});

export const compiled = compile(graph, {
  train: { batch: 30, steps: 10, rate: 0.004 },
  // This takes seconds, and protects nothing. Without `security` and `ring` the run has 128-bit security.
  crypto: { security: "none", ring: 2 ** 10, precision: 21 },
});

export const outcome = await run(compiled, { data: training });
export const accuracy = accuracyOf(compiled.evaluate(outcome.parameters, test).scores);
console.log(`Accuracy ${accuracy.toFixed(2)}; ${outcome.precisionBits?.toFixed(1)} bits agree with the exact run.`);
