// Model → tensor graph, through the graph API. The forward pass, the loss and the update rule each come from src/model,
// and gradients are asked for.

import { defineComputation, usualBound } from "../ir/define-graph.js";
import type { Computation } from "../ir/tensor.js";
import { forwardPass } from "../model/forward.js";
import { layersOf } from "../model/layers.js";
import { DEFAULT_LOSS, LOSSES } from "../model/losses.js";
import { type Model, weighsLoss } from "../model/model.js";
import { nesterov, type Parameter } from "../model/nesterov.js";

export function buildNetwork(model: Model): Computation {
  const { network, data, train } = model;
  const [hiddenFactor, classifierFactor] = train.initial ?? [1, 1];
  return defineComputation((g) => {
    const parameters: Parameter[] = [];
    const targets = g.input("targets", network.outputs);
    const balance = weighsLoss(data) ? g.input("balance", network.outputs) : null;
    const goal = { targets, balance, emphasis: train.emphasis ?? 0 };
    const exits = forwardPass(g, layersOf(model), {
      features: g.input("features", network.inputs),
      local: train.learning === "local",
      parameter(name, size, { hidden }) {
        const initialBound = usualBound(size) * (hidden ? hiddenFactor : classifierFactor);
        const value = g.parameter(name, size, { initialBound });
        parameters.push({ name, size, value, boost: hidden ? (train.boost ?? 1) : 1 });
        return value;
      },
    });
    for (const [name, outputs] of exits) g.output(name, outputs);

    const lossOf = LOSSES[train.loss ?? DEFAULT_LOSS];
    const loss = g.add(...Array.from(exits.values(), (outputs) => lossOf(g, outputs, goal)));
    for (const parameter of parameters) nesterov(g, train, parameter, loss);
  });
}
