// A network's forward pass. Training, prediction in the clear and ONNX all start from this one.

import type { Operations, Value } from "../ir/values.js";
import { coefficientsOf } from "./activations.js";
import type { Layer } from "./layers.js";

export type Size = readonly [width: number] | readonly [inputs: number, units: number];

export interface Wiring {
  readonly features: Value;
  parameter(name: string, size: Size, layer: Layer): Value;
  /** Whether each hidden layer starts a block of its own, from which no gradient flows back. */
  readonly local: boolean;
}

/** The outputs of each classifier, by its name. */
export function forwardPass(g: Operations, layers: readonly Layer[], wiring: Wiring): Map<string, Value> {
  const exits = new Map<string, Value>();
  let flowing = wiring.features;
  for (const layer of layers) {
    const { name, inputs, units, bias, hidden } = layer;
    const weights = wiring.parameter(`${name}.weights`, [inputs, units], layer);
    const product = g.matmul(hidden && wiring.local ? g.stopGradient(flowing) : flowing, weights);
    const total = bias ? g.add(product, wiring.parameter(`${name}.bias`, [units], layer)) : product;
    if (hidden) flowing = g.polynomial(total, coefficientsOf(hidden));
    else exits.set(name, total);
  }
  return exits;
}
