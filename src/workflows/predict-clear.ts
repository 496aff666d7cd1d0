// Predictions from a weights file alone, with nothing encrypted.

import { sum } from "../arrays.js";
import { layersToExit } from "../data/exits.js";
import type { TableSource } from "../data/rows.js";
import { encodeSlices } from "../data/slices.js";
import type { StoredLayer, WeightsFile } from "../data/weights-format.js";
import { fromRows, type Matrices, type Matrix, named, zeros } from "../ir/matrix.js";
import { ACTIVATIONS } from "../ir/model.js";
import type { TensorGraph } from "../ir/tensor.js";
import { TensorBuilder } from "../ir/tensor-builder.js";
import { evaluate } from "../runtime/tensors.js";
import { breather, type Observer } from "./observer.js";

/** The raw outputs for every row of the file, in order. `exit` counts the classifiers from 1; the default is the last. */
export async function predictInTheClear(
  weights: WeightsFile,
  data: TableSource,
  options: Observer & { exit?: number },
): Promise<Matrix> {
  const layers = layersToExit(weights, options.exit);
  const { graph, parameters } = forwardPass(layers);
  const columns = layers[layers.length - 1].weights[0].length;
  const breathe = breather(options);
  const slices: Matrix[] = [];
  for await (const inputs of encodeSlices(weights.schema, columns, data, { labelled: false, onNote: options.onNote })) {
    slices.push(named(evaluate(graph, new Map([...parameters, ...inputs]), 0), "outputs"));
    await breathe();
  }
  const outputs = zeros(sum(slices.map(({ rows }) => rows)), columns);
  let offset = 0;
  for (const { values } of slices) {
    outputs.values.set(values, offset);
    offset += values.length;
  }
  return outputs;
}

function forwardPass(layers: readonly StoredLayer[]): { graph: TensorGraph; parameters: Matrices } {
  const tensors = new TensorBuilder();
  const parameters = new Map<string, Matrix>();
  let flowing = tensors.input("features", layers[0].weights.length);
  for (const { name, activation, weights, bias } of layers) {
    const [inputs, units] = [weights.length, weights[0].length];
    parameters.set(`${name}.weights`, fromRows(weights));
    flowing = tensors.matmul(flowing, tensors.state(`${name}.weights`, { kind: "matrix", inputs, units }));
    if (bias) {
      parameters.set(`${name}.bias`, fromRows([bias]));
      flowing = tensors.add([flowing, tensors.state(`${name}.bias`, { kind: "vector", width: units })]);
    }
    if (activation) flowing = tensors.polynomial(flowing, ACTIVATIONS[activation]);
  }
  return { graph: { nodes: tensors.out.nodes, results: [{ name: "outputs", value: flowing }] }, parameters };
}
