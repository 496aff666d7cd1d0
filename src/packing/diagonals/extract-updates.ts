// Writes each update as a weighted sum of states and of sums over the batch. The state's ciphertexts hold a mixture of
// many diagonals, which can be added and scaled as they are, but not multiplied slot by slot.

import { alg, Graph as Graphlib } from "@dagrejs/graphlib";
import type { Id } from "../../ir/graph.js";
import { analyse } from "../../ir/graph.js";
import type { Computation, Shape, TensorGraph, TensorNode } from "../../ir/tensor.js";
import { groupBy, sum } from "../../support/arrays.js";
import { quote } from "../../support/messages.js";
import { UnpackableError } from "../refusal.js";

/** factor · (the step's learning rate)^rate */
export interface Coefficient {
  readonly factor: number;
  readonly rate: number;
}

/** `source` is a node of the tensor graph: a state, or a sum over the batch. */
export interface Term extends Coefficient {
  readonly source: Id;
}

/** A state's next value, from the states of its family and whole multiples of the family's gradients. */
export interface Update {
  readonly states: readonly (Coefficient & { readonly member: number })[];
  readonly gradients: readonly number[];
}

/** States whose updates read one another, such as a parameter and its velocity. */
export interface Family {
  readonly members: readonly string[];
  readonly shape: Shape;
  readonly gradients: readonly Term[];
  /** One for each member. Families with equal updates can share ciphertexts. */
  readonly updates: readonly Update[];
  /** Set if the refresh has yet to add this multiple of the second member to the first. See defer-updates.ts. */
  readonly deferred?: number;
}

const LARGEST_MULTIPLE = 1024;

export function extractUpdates({ graph, states }: Computation): Family[] {
  requireRowwiseBatches(graph);
  const sums = analyse<TensorNode, Term[] | null>(graph, termsOf);
  const nameOf = (id: Id): string | null => {
    const node = graph.nodes[id];
    return node.op === "state" ? node.name : null;
  };
  const next = new Map<string, Term[]>();
  const readers = new Graphlib({ directed: false });
  for (const { name } of states) {
    const terms = sums[graph.results.find((result) => result.name === name)?.value ?? -1];
    if (!terms) throw refusal(`the update of ${quote(name)} is more than a weighted sum of parameters and gradients`);
    next.set(name, terms);
    readers.setNode(name);
    for (const { source } of terms) readers.setEdge(name, nameOf(source) ?? name);
  }

  const components = new Map(alg.components(readers).flatMap((names, i) => names.map((name) => [name, `${i}`])));
  return groupBy(states, ({ name }) => components.get(name) ?? "").map((specs) => {
    const members = specs.map(({ name }) => name);
    const terms = members.map((name) => next.get(name) ?? []);
    const gradients = commonFactors(terms.flat().filter(({ source }) => nameOf(source) === null));
    const updates = terms.map((own) => ({
      states: own.flatMap(({ source, factor, rate }) => {
        const name = nameOf(source);
        return name === null ? [] : { member: members.indexOf(name), factor, rate };
      }),
      gradients: gradients.map((gradient) =>
        sum(
          own.map((term) =>
            gradients.find((each) => divides(each, term)) === gradient ? term.factor / gradient.factor : 0,
          ),
        ),
      ),
    }));
    return { members, shape: specs[0].shape, gradients, updates };
  });
}

/** Null for a node that is no weighted sum of states and sums over the batch. */
function termsOf(node: TensorNode, args: readonly (Term[] | null)[], id: Id): Term[] | null {
  if (node.op === "state" || node.op === "outer" || node.op === "sumBatch") return [{ source: id, factor: 1, rate: 0 }];
  if (node.shape.kind === "batch" || args.includes(null)) return null;
  const scaled = (i: number, weight: number, power = 0): Term[] =>
    (args[i] ?? []).map(({ source, factor, rate }) => ({ source, factor: factor * weight, rate: rate + power }));
  switch (node.op) {
    case "stopGradient":
      return args[0];
    case "timesRate":
      return scaled(0, 1, 1);
    case "polynomial":
      return node.coefficients.length === 2 && node.coefficients[0] === 0 ? scaled(0, node.coefficients[1]) : null;
    case "add":
      return groupBy(
        node.weights.flatMap((weight, i) => scaled(i, weight)),
        ({ source, rate }) => `${source} ${rate}`,
      )
        .map((alike) => ({ ...alike[0], factor: sum(alike.map(({ factor }) => factor)) }))
        .filter(({ factor }) => factor !== 0);
    default:
      return null;
  }
}

/** As few terms as have all these for whole multiples. A whole multiple takes no level, so each is computed once. */
function commonFactors(terms: readonly Term[]): Term[] {
  const kept: Term[] = [];
  for (const term of terms.toSorted((a, b) => Math.abs(a.factor) - Math.abs(b.factor))) {
    if (!kept.some((each) => divides(each, term))) kept.push({ ...term, factor: Math.abs(term.factor) });
  }
  return kept;
}

function divides(gradient: Term, { source, factor, rate }: Term): boolean {
  const multiple = factor / gradient.factor;
  return (
    source === gradient.source &&
    rate === gradient.rate &&
    Number.isInteger(multiple) &&
    Math.abs(multiple) <= LARGEST_MULTIPLE
  );
}

/** A batch may come from its own rows and from parameters. A matrix in a product must be a parameter as it stands. */
function requireRowwiseBatches(graph: TensorGraph): void {
  const afterSum = analyse<TensorNode, boolean>(
    graph,
    ({ op }, args) => op === "outer" || op === "sumBatch" || args.includes(true),
  );
  const afterRate = analyse<TensorNode, boolean>(graph, ({ op }, args) => op === "timesRate" || args.includes(true));
  graph.nodes.forEach((node, id) => {
    if (node.shape.kind !== "batch") return;
    if (afterSum[id]) throw refusal("a batch depends on a sum over the batch");
    if (afterRate[id]) throw refusal("a batch depends on the rate");
    if (node.op === "matmul" && parameterOf(graph, node.args[1]) === null) {
      throw refusal("a product takes a matrix that is computed, and is not a parameter");
    }
  });
}

/** The name of the state that a node is, if it is one. */
export function parameterOf(graph: TensorGraph, id: Id): string | null {
  const node = graph.nodes[id];
  if (node.op === "stopGradient") return parameterOf(graph, node.args[0]);
  return node.op === "state" ? node.name : null;
}

function refusal(reason: string): UnpackableError {
  return new UnpackableError(
    `This graph cannot be packed by diagonals, because ${reason}. Use \`packing tiles\`, or leave that setting out.`,
    `Packing by diagonals was not tried, because ${reason}.`,
  );
}
