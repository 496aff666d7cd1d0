// A weights file as a tensor graph with its parameters, and back.

import { type Id, NodeBuilder, rewrite, select } from "../../ir/graph.js";
import { fromRows, type Matrices, type Matrix } from "../../ir/matrix.js";
import { type Computation, dimensions, type Shape, type TensorGraph, type TensorNode } from "../../ir/tensor.js";
import { TensorBuilder } from "../../ir/tensor-builder.js";
import { Values } from "../../ir/values.js";
import { activationOf } from "../../model/activations.js";
import { forwardPass } from "../../model/forward.js";
import { chooseExit, type Layer } from "../../model/layers.js";
import { InputError } from "../../support/errors.js";
import { quote } from "../../support/messages.js";
import type { StoredGraph, StoredLayer, StoredNode, WeightsFile } from "./format.js";

/** All that a prediction needs. The graph's results are the exits. */
export interface Predictor {
  readonly graph: TensorGraph;
  readonly parameters: Matrices;
}

export function predictorOf({ layers, graph }: Pick<WeightsFile, "layers" | "graph">): Predictor {
  const parameters = new Map<string, Matrix>();
  for (const { name, weights, bias } of layers) {
    parameters.set(`${name}.weights`, fromRows(weights));
    if (bias) parameters.set(`${name}.bias`, fromRows([bias]));
  }
  const plain = graphOfLayers(layers.map(layerOf));
  return { parameters, graph: graph ? rebuilt(graph, plain) : plain };
}

/** Just what one exit needs. Exits count from 1; the default is the last. */
export function throughExit({ graph, parameters }: Predictor, exit?: number): Predictor {
  const names = graph.results.map(({ name }) => name);
  return { parameters, graph: select(graph, [chooseExit(names, exit)]) };
}

export function outputWidth({ nodes, results: [{ value }] }: TensorGraph): number {
  return dimensions(nodes[value].shape, 1)[1];
}

/** The forward pass for a weights file to carry, if a pass has made it differ from what the layers say. */
export function ownGraphOf({ graph, outputs }: Computation, layers: readonly Layer[]): StoredGraph | undefined {
  const forward = rewrite<TensorNode>(select(graph, outputs), (node, out) =>
    node.op === "stopGradient" ? node.args[0] : out.add(node),
  );
  const plain = graphOfLayers(layers);
  const both = new NodeBuilder<TensorNode>();
  if (resultsIn(both, forward).join() === resultsIn(both, plain).join()) return undefined;
  const stored = { nodes: forward.nodes.map(storedNode), results: [...forward.results] };
  rebuilt(stored, plain);
  return stored;
}

function layerOf(layer: StoredLayer): Layer {
  const { name, weights, bias } = layer;
  return { name, inputs: weights.length, units: weights[0].length, bias: bias !== null, hidden: activationOf(layer) };
}

function graphOfLayers(layers: readonly Layer[]): TensorGraph {
  const tensors = new TensorBuilder();
  const values = new Values(tensors);
  const exits = forwardPass(values.operations(), layers, {
    features: values.at(tensors.input("features", layers[0].inputs)),
    local: false,
    parameter(name, [inputs, units]) {
      const shape: Shape = units === undefined ? { kind: "vector", width: inputs } : { kind: "matrix", inputs, units };
      return values.at(tensors.state(name, shape));
    },
  });
  return {
    nodes: tensors.out.nodes,
    results: Array.from(exits, ([name, value]) => ({ name, value: values.idOf(value) })),
  };
}

/** Equal nodes merge in a builder, so graphs that compute the same give the same positions. */
function resultsIn(out: NodeBuilder<TensorNode>, { nodes, results }: TensorGraph): Id[] {
  const ids: Id[] = [];
  for (const node of nodes) ids.push(out.add({ ...node, args: node.args.map((arg) => ids[arg]) }));
  return results.map(({ value }) => ids[value]);
}

function storedNode(node: TensorNode): StoredNode {
  const args = [...node.args];
  if (node.op === "input" || node.op === "state") return { op: node.op, name: node.name };
  if (node.op === "matmul") return { op: node.op, args, transposed: node.transposed };
  if (node.op === "add") return { op: node.op, args, weights: [...node.weights] };
  if (node.op === "polynomial") return { op: node.op, args, coefficients: [...node.coefficients] };
  if (node.op === "multiply") return { op: node.op, args };
  throw new Error(`An output cannot depend on ${node.op}.`);
}

/** Checks every shape again. The stored graph must have the plain one's exits, and read only what that reads. */
function rebuilt({ nodes, results }: StoredGraph, plain: TensorGraph): TensorGraph {
  const tensors = new TensorBuilder();
  const ids: Id[] = [];
  const at = (position: number): Id => {
    if (position >= ids.length) throw new InputError("A node of the graph comes before its argument.");
    return ids[position];
  };
  for (const node of nodes) ids.push(rebuiltNode(node, tensors, "args" in node ? node.args.map(at) : [], plain));
  const graph = { nodes: tensors.out.nodes, results: results.map(({ name, value }) => ({ name, value: at(value) })) };
  const exitsOf = (each: TensorGraph): string =>
    JSON.stringify(each.results.map(({ name, value }) => [name, each.nodes[value].shape]));
  if (exitsOf(graph) !== exitsOf(plain)) throw new InputError("The graph's results are not the layers' outputs.");
  return graph;
}

function rebuiltNode(node: StoredNode, tensors: TensorBuilder, args: readonly Id[], plain: TensorGraph): Id {
  const [x, y] = args;
  switch (node.op) {
    case "input":
    case "state": {
      const source = plain.nodes.find((each) => each.op === node.op && each.name === node.name);
      if (source) return tensors.out.add(source);
      throw new InputError(
        `The forward pass reads ${quote(node.name)}, which a weights file lacks. Train on arrays instead.`,
      );
    }
    case "matmul":
      return tensors.matmul(x, y, node.transposed);
    case "add":
      return tensors.add(args, node.weights);
    case "multiply":
      return tensors.multiply(x, y);
    case "polynomial":
      return tensors.polynomial(x, node.coefficients);
  }
}
