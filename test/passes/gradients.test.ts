import { describe, expect, test } from "vitest";
import { toRows } from "../../src/ir/matrix.js";
import { dimensions } from "../../src/ir/tensor.js";
import { buildNetwork } from "../../src/passes/build-network.js";
import { differentiate } from "../../src/passes/differentiate.js";
import { evaluate } from "../../src/runtime/tensors.js";
import { seededRandom } from "../../src/support/random.js";
import { mlp, randomMatrix } from "../support/models.js";

/** The loss at one exit, written out without the graph. */
function loss(model, values, exit) {
  const layer = (name, rows) => {
    const [weights, bias] = [toRows(values.get(`${name}.weights`)), values.get(`${name}.bias`)?.values];
    return rows.map((row) => weights[0].map((_, j) => row.reduce((z, x, i) => z + x * weights[i][j], bias?.[j] ?? 0)));
  };
  const depth = exit === "output" ? model.network.hidden.length : Number(exit.match(/\d+/)[0]);
  let rows = toRows(values.get("features"));
  model.network.hidden.slice(0, depth).forEach(({ activation }, i) => {
    rows = layer(`dense${i + 1}`, rows).map((row) => row.map((z) => z * z + (activation === "square" ? 0 : z)));
  });
  const targets = values.get("targets").values;
  return layer(exit, rows)
    .flat()
    .reduce((total, y, i) => total + (y - targets[i]) ** 2 / 2, 0);
}

function setUp(model) {
  const network = buildNetwork(model);
  const random = seededRandom(3, "probe");
  const values = new Map(
    network.states.map(({ name, shape }) => [name, randomMatrix(...dimensions(shape, 1), random, 0.5)]),
  );
  values.set("features", randomMatrix(5, model.network.inputs, random));
  values.set("targets", randomMatrix(5, model.network.outputs, random));
  return { network, graph: differentiate(network.graph), values };
}

describe("derived gradients match finite differences", () => {
  test.each([
    ["no hidden layer", [3, 2], {}, "local"],
    ["one hidden layer", [3, 5, 2], {}, "local"],
    ["no bias", [3, 5, 2], { bias: false }, "local"],
    ["square", [3, 5, 2], { activation: "square" }, "local"],
    ["three blocks, each on its own loss", [3, 5, 4, 3, 2], {}, "local"],
    ["three layers on one loss", [3, 5, 4, 3, 2], {}, "backprop"],
  ])("%s", (_, widths, options, learning) => {
    const model = mlp(widths, { ...options, train: { momentum: 0, learning } });
    const { network, graph, values } = setUp(model);
    // With no momentum and a rate of 1, a step subtracts the gradient.
    const next = evaluate(graph, values, 1);
    for (const { name } of network.states) {
      const own = `${name.split(".")[0]}.exit`;
      const exit = network.outputs.includes(own) ? own : "output";
      const numbers = values.get(name).values;
      numbers.forEach((value, i) => {
        const lossAt = (moved) => {
          numbers[i] = moved;
          return loss(model, values, exit);
        };
        const slope = (lossAt(value + 1e-5) - lossAt(value - 1e-5)) / 2e-5;
        numbers[i] = value;
        expect(value - next.get(name).values[i]).toBeCloseTo(slope, 6);
      });
    }
  });
});

test("the update is Nesterov's, with weight decay and a changing rate", () => {
  const [momentum, decay] = [0.8, 0.05];
  const { graph, values } = setUp(mlp([3, 4, 2], { train: { momentum, decay } }));
  const plain = setUp(mlp([3, 4, 2], { train: { momentum: 0 } }));
  const names = plain.network.states.map(({ name }) => name);
  for (const name of names) values.get(`${name}.velocity`).values.fill(0);
  const weights = new Map([...values].map(([name, matrix]) => [name, structuredClone(matrix)]));
  const velocities = new Map(names.map((name) => [name, weights.get(name).values.map(() => 0)]));

  let state = values;
  for (const rate of [0.02, 0.01, 0.03]) {
    const descended = evaluate(plain.graph, weights, 1);
    for (const name of names) {
      const [p, v] = [weights.get(name).values, velocities.get(name)];
      p.forEach((value, i) => {
        const g = rate * (value - descended.get(name).values[i] + decay * value);
        v[i] = momentum * v[i] + g;
        p[i] = value - g - momentum * v[i];
      });
    }
    state = new Map([...state, ...evaluate(graph, state, rate)]);
  }
  for (const name of names) {
    expect([...state.get(name).values]).toEqual(
      [...weights.get(name).values].map((value) => expect.closeTo(value, 12)),
    );
  }
});
