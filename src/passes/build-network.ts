// Model → tensor graph, through the graph API. Only the forward pass and the update rule are written here; gradients are
// asked for.

import { defineComputation, type GraphBuilder } from "../ir/define-graph.js";
import { layersOf } from "../ir/layers.js";
import { ACTIVATIONS, type Model, type TrainSettings } from "../ir/model.js";
import type { Computation } from "../ir/tensor.js";
import type { Value } from "../ir/values.js";

/** Momentum amplifies a velocity's bootstrap noise, so velocities are stored this much larger. Whole, hence free. */
const VELOCITY_GAIN = 4;

interface Parameter {
  readonly name: string;
  readonly size: readonly [number] | readonly [number, number];
  readonly value: Value;
}

export function buildNetwork(model: Model): Computation {
  const { network, train } = model;
  return defineComputation((g) => {
    const parameters: Parameter[] = [];
    const declare = (name: string, size: Parameter["size"]): Value => {
      const value = g.parameter(name, size);
      parameters.push({ name, size, value });
      return value;
    };

    const targets = g.input("targets", network.outputs);
    const exits: Value[] = [];
    const activations = network.hidden.map(({ activation }) => ACTIVATIONS[activation]);
    let flowing = g.input("features", network.inputs);
    for (const { name, inputs, units, role } of layersOf(model)) {
      const weights = declare(`${name}.weights`, [inputs, units]);
      const cut = role === "hidden" && train.learning === "local";
      const product = g.matmul(cut ? g.stopGradient(flowing) : flowing, weights);
      const layer = network.bias ? g.add(product, declare(`${name}.bias`, [units])) : product;
      if (role === "hidden") {
        flowing = g.polynomial(layer, activations.shift() ?? []);
      } else {
        exits.push(layer);
        g.output(name, layer);
      }
    }

    const loss = g.add(...exits.map((exit) => g.squaredError(g.subtract(exit, targets))));
    for (const parameter of parameters) nesterov(g, train, parameter, loss);
  });
}

/**
 * With G = rate·(dP + decay·P), the rule is V ← μV + G and P ← P - G - μV. Storing (1 + μ)V lets both updates add
 * the same (1 + μ)G, so the gradient, which comes last, meets no further product.
 */
function nesterov(
  g: GraphBuilder,
  { momentum, decay }: TrainSettings,
  { name, size, value }: Parameter,
  loss: Value,
): void {
  const velocity = momentum === 0 ? null : g.parameter(`${name}.velocity`, size, { initialBound: 0 });
  const gradient = g.gradient(loss, value);
  const decayed = decay === 0 ? gradient : g.weightedSum([gradient, value], [1, decay]);
  const step = g.timesRate(g.scale(decayed, 1 + momentum));
  if (velocity === null) {
    g.update(value, g.subtract(value, step));
    return;
  }
  g.update(value, g.weightedSum([value, step, velocity], [1, -1, -(momentum ** 2) / (1 + momentum) / VELOCITY_GAIN]));
  g.update(velocity, g.weightedSum([velocity, step], [momentum, VELOCITY_GAIN]));
}
