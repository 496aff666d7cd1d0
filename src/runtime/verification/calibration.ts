// Inputs and a state under which a tensor graph keeps its signals alive. With weights that are only random, a deep
// network either overflows or forgets its inputs, and then a fault in an early layer changes nothing that is compared.
//
// So the graph is walked in order, and each matrix is fitted at its first product: the product's rows become a common
// row of a given size, plus differences of a given size. Differences that neither grow nor fade on the way forward also
// keep the gradients alike on the way back.

import { type Id, neededNodes } from "../../ir/graph.js";
import { type Matrices, type Matrix, selectRows, zeros } from "../../ir/matrix.js";
import { timesTransposed, transpose } from "../../ir/matrix-product.js";
import { type Computation, dimensions, type TensorGraph, type TensorNode } from "../../ir/tensor.js";
import { type Random, seededRandom } from "../../support/random.js";
import { evaluateNode, magnitude } from "./rounding.js";

export interface Aim {
  /** The largest entry of a common row. */
  readonly amplitude: number;
  /** How far the other rows lie from it, as a part of the amplitude. */
  readonly spread: number;
}

/** The differences between rows may make a matrix this much smaller or larger than its common row would. */
const [LEAST_GAIN, MOST_GAIN] = [2 ** -5, 2 ** 10];

/**
 * Every input, with this many rows, and every state. The first row is the common one. Null if the rows drift apart, as
 * they do doubly exponentially through squares without biases.
 */
export function calibrate({ graph, states }: Computation, rows: number, aim: Aim): Matrices | null {
  const { nodes } = graph;
  const random = seededRandom(0, "probe");
  const bound = new Map<string, Matrix>();
  const values: Matrix[] = [];
  const bind = (id: Id, value: Matrix): void => {
    const node = nodes[id];
    if (node.op === "input" || node.op === "state") bound.set(node.name, value);
    values[id] = value;
  };
  const isFree = (id: Id): boolean => nodes[id].op === "state" && !values[id];
  const drawn = (id: Id, size: number): Matrix => signed(...dimensions(nodes[id].shape, rows), size, random);
  const [layered, biases] = [feedsLayers(graph), biasesOf(graph)];

  for (const [id, node] of nodes.entries()) {
    if (node.op === "state") continue;
    if (node.op === "input") {
      const each = drawn(id, aim.amplitude);
      bind(id, layered[id] ? nearFirstRow(each, aim.spread) : each);
      continue;
    }
    const fits = node.op === "matmul" && isFree(node.args[1]);
    if (fits) {
      const [x, matrix] = node.args;
      const fitted = fitMatrix(values[x], dimensions(node.shape, 1)[1], biases.get(id)?.some(isFree), aim, random);
      bind(matrix, node.transposed ? fitted : transpose(fitted));
    }
    for (const arg of node.args) {
      if (!isFree(arg)) continue;
      if (node.shape.kind === "batch") {
        // A bias, or a gain.
        bind(arg, drawn(arg, node.op === "add" ? aim.amplitude : 1));
        if (node.op === "add") centre(node, arg, values);
      } else {
        // A velocity is as large as its weight.
        const known = node.op === "add" ? node.args.find((each) => values[each]) : undefined;
        const like = known === undefined ? 0 : magnitude(values[known].values);
        bind(arg, drawn(arg, like || aim.amplitude / Math.sqrt(dimensions(nodes[arg].shape, 1)[0])));
      }
    }
    const args = node.args.map((arg) => values[arg]);
    values[id] = evaluateNode(graph, node, args, 0);
    if (fits && !(deviation(values[id]) <= aim.amplitude / 2)) return null;
  }
  for (const { name, shape } of states) {
    if (!bound.has(name)) bound.set(name, signed(...dimensions(shape, 1), aim.amplitude, random));
  }
  return bound;
}

/** Values so small that any network stays finite, for graphs that cannot be calibrated. Deep layers see little of them. */
export function faintValues({ graph, states }: Computation, rows: number, amplitude: number): Matrices {
  const random = seededRandom(0, "probe");
  const leaves = [...graph.nodes.flatMap((node) => (node.op === "input" ? [node] : [])), ...states];
  return new Map(
    leaves.map(({ name, shape }) => {
      const [height, width] = dimensions(shape, rows);
      const size = amplitude * (shape.kind === "batch" ? 0.7 : 0.14 / Math.sqrt(height + width));
      return [name, signed(height, width, size, random)];
    }),
  );
}

/** Magnitudes from half the size up, so that no entry is lost and a narrow layer seldom cancels. */
function signed(rows: number, columns: number, size: number, random: Random): Matrix {
  const matrix = zeros(rows, columns);
  for (let i = 0; i < matrix.values.length; i++) {
    const draw = random.uniform();
    matrix.values[i] = size * (draw < 0.5 ? draw - 1 : draw);
  }
  return matrix;
}

function nearFirstRow(matrix: Matrix, spread: number): Matrix {
  const { columns, values } = matrix;
  return { ...matrix, values: values.map((each, i) => (i < columns ? each : values[i % columns] + spread * each)) };
}

/** The largest difference from the first row. */
function deviation({ columns, values }: Matrix): number {
  let most = 0;
  for (let i = columns; i < values.length; i++) most = Math.max(most, Math.abs(values[i] - values[i % columns]));
  return most;
}

/** A matrix for `x`, with a row for each unit. Where no bias will set the product's common row, the matrix does. */
function fitMatrix(x: Matrix, units: number, biased: boolean | undefined, aim: Aim, random: Random): Matrix {
  const common = selectRows(x, [0]);
  const length = Math.sqrt(common.values.reduce((total, each) => total + each * each, 0));
  const matrix = signed(units, x.columns, aim.amplitude / (length || 1), random);
  const product = timesTransposed(x, matrix);
  const wanted = (aim.amplitude * aim.spread) / deviation(product);
  const gain = Number.isFinite(wanted) ? Math.min(MOST_GAIN, Math.max(LEAST_GAIN, wanted)) : 1;
  const target = signed(1, units, aim.amplitude, random).values;
  for (let unit = 0, at = 0; unit < units; unit++) {
    const shift = biased || length === 0 ? 0 : (target[unit] - gain * product.values[unit]) / length / length;
    for (let i = 0; i < x.columns; i++, at++) matrix.values[at] = gain * matrix.values[at] + shift * common.values[i];
  }
  return matrix;
}

/** Changes a bias in place, so that the common row of its sum is what the bias was. */
function centre({ args, weights }: Extract<TensorNode, { op: "add" }>, bias: Id, values: readonly Matrix[]): void {
  const weight = weights[args.indexOf(bias)];
  if (weight === 0) return;
  const own = values[bias].values;
  args.forEach((arg, term) => {
    if (arg === bias || !values[arg]) return;
    for (let i = 0; i < own.length; i++) own[i] -= (weights[term] / weight) * values[arg].values[i];
  });
}

/** The states that are added to each batch. */
function biasesOf({ nodes }: TensorGraph): Map<Id, Id[]> {
  const biases = new Map<Id, Id[]>();
  for (const { op, args, shape } of nodes) {
    const states = op === "add" && shape.kind === "batch" ? args.filter((arg) => nodes[arg].op === "state") : [];
    if (states.length > 0) for (const arg of args) biases.set(arg, states);
  }
  return biases;
}

/** 1 for what the first product of some matrix depends on. Other inputs, such as targets, can have unrelated rows. */
function feedsLayers({ nodes }: TensorGraph): Uint8Array {
  const first = new Map<Id, Id>();
  for (const { op, args } of nodes) if (op === "matmul" && !first.has(args[1])) first.set(args[1], args[0]);
  return neededNodes({ nodes, results: Array.from(first.values(), (value) => ({ name: "", value })) });
}
