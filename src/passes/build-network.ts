// Model → tensor graph. Only the forward pass and the update rule are written here; gradients are asked for.

import type { Id } from "../ir/graph.js";
import { layersOf } from "../ir/layers.js";
import { ACTIVATIONS, type Model, type TrainSettings } from "../ir/model.js";
import type { Computation, Shape, StateSpec } from "../ir/tensor.js";
import { TensorBuilder } from "../ir/tensor-builder.js";

/** Momentum amplifies a velocity's bootstrap noise, so velocities are stored this much larger. Whole, hence free. */
const VELOCITY_GAIN = 4;

export function buildNetwork(model: Model): Computation {
  const { network, train } = model;
  const tensors = new TensorBuilder();
  const states: StateSpec[] = [];
  const declare = (name: string, shape: Shape, initialBound: number): Id => {
    states.push({ name, shape, initialBound });
    return tensors.state(name, shape);
  };

  const targets = tensors.input("targets", network.outputs);
  const exits: { name: string; value: Id }[] = [];
  const activations = network.hidden.map(({ activation }) => ACTIVATIONS[activation]);
  let flowing = tensors.input("features", network.inputs);
  for (const { name, inputs, units, role } of layersOf(model)) {
    const weights = declare(`${name}.weights`, { kind: "matrix", inputs, units }, Math.sqrt(1 / (inputs + units)));
    const cut = role === "hidden" && train.learning === "local";
    const terms = [tensors.matmul(cut ? tensors.stopGradient(flowing) : flowing, weights)];
    if (network.bias) terms.push(declare(`${name}.bias`, { kind: "vector", width: units }, 0));
    if (role === "exit") exits.push({ name, value: tensors.add(terms) });
    else flowing = tensors.polynomial(tensors.add(terms), activations.shift() ?? []);
  }

  const loss = tensors.add(exits.map(({ value }) => tensors.squaredError(tensors.add([value, targets], [1, -1]))));
  const updates = [...states].flatMap(({ name, shape }) => {
    const parameter = tensors.state(name, shape);
    const velocity = train.momentum === 0 ? null : declare(`${name}.velocity`, shape, 0);
    const next = nesterov(tensors, train, parameter, velocity, tensors.gradient(loss, parameter));
    return next.map((value, i) => ({ name: i === 0 ? name : `${name}.velocity`, value }));
  });
  return {
    graph: { nodes: tensors.out.nodes, results: [...updates, ...exits] },
    states,
    outputs: exits.map(({ name }) => name),
  };
}

/**
 * With G = rate·(dP + decay·P), the rule is V ← μV + G and P ← P - G - μV. Storing (1 + μ)V lets both updates add
 * the same (1 + μ)G, so the gradient, which comes last, meets no further product.
 */
function nesterov(
  tensors: TensorBuilder,
  train: TrainSettings,
  parameter: Id,
  velocity: Id | null,
  gradient: Id,
): Id[] {
  const { momentum, decay } = train;
  const decayed = decay === 0 ? gradient : tensors.add([gradient, parameter], [1, decay]);
  const step = tensors.timesRate(tensors.scale(decayed, 1 + momentum));
  if (velocity === null) return [tensors.add([parameter, step], [1, -1])];
  return [
    tensors.add([parameter, step, velocity], [1, -1, -(momentum ** 2) / (1 + momentum) / VELOCITY_GAIN]),
    tensors.add([velocity, step], [momentum, VELOCITY_GAIN]),
  ];
}
