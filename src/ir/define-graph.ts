// The graph API: one training step, from its inputs and parameters to their updates.

import { InputError } from "../support/errors.js";
import { type Id, prune } from "./graph.js";
import { LIMITS } from "./limits.js";
import { type Computation, describeShape, type Shape, type StateSpec } from "./tensor.js";
import { TensorBuilder } from "./tensor-builder.js";
import { type Operations, type Value, Values } from "./values.js";

/** Inputs, parameters and outputs share one set of names. */
export interface GraphBuilder extends Operations {
  /** A batch: `width` numbers for each row of data. */
  input(name: string, width: number): Value;
  /**
   * A value that lives from step to step: a vector `[width]` or a matrix `[inputs, units]`. It starts uniform within
   * ±`initialBound`, which is 0 for a vector and sqrt(1 / (inputs + units)) for a matrix unless given.
   */
  parameter(
    name: string,
    size: readonly [width: number] | readonly [inputs: number, units: number],
    options?: { readonly initialBound?: number },
  ): Value;
  /** The parameter's value in the next step. All updates read this step's values. Without one, it stays as it is. */
  update(parameter: Value, next: Value): void;
  /** A batch that can be predicted. */
  output(name: string, value: Value): void;
}

export function defineComputation(build: (graph: GraphBuilder) => void): Computation {
  const tensors = new TensorBuilder();
  const values = new Values(tensors);
  const names = new Set<string>();
  const states = new Map<Id, StateSpec>();
  const updates = new Map<Id, Id>();
  const outputs: { name: string; value: Id }[] = [];

  const claim = (name: string): string => {
    if (typeof name !== "string" || name === "") throw new InputError("Inputs, parameters and outputs need a name.");
    if (names.has(name)) throw new InputError(`The name ${JSON.stringify(name)} is used twice. Choose another.`);
    names.add(name);
    return name;
  };

  const returned: unknown = build({
    ...values.operations(),
    input: (name, width) => values.at(tensors.input(claim(name), checkedSize(name, width))),
    parameter(name, size, options) {
      const shape = shapeOf(name, size);
      const initialBound = options?.initialBound ?? usualBound(size);
      if (!(Number.isFinite(initialBound) && initialBound >= 0)) {
        throw new InputError(`The initial bound of ${JSON.stringify(name)} must be a number of at least 0.`);
      }
      const id = tensors.state(claim(name), shape);
      states.set(id, { name, shape, initialBound });
      return values.at(id);
    },
    update(parameter, next) {
      const [id, nextId] = [values.idOf(parameter), values.idOf(next)];
      const state = states.get(id);
      if (!state) throw new InputError("Only a parameter can be updated. Give it first, and then its next value.");
      const [name, has, gets] = [JSON.stringify(state.name), describeShape(state.shape), describeShape(next.shape)];
      if (updates.has(id)) throw new InputError(`${name} is updated twice. Add the changes up, and update it once.`);
      if (has !== gets)
        throw new InputError(`${name} is a ${has}, but its update is a ${gets}. Give one of its shape.`);
      updates.set(id, nextId);
    },
    output(name, value) {
      outputs.push({ name: claim(name), value: values.idOf(value) });
      if (value.shape.kind !== "batch") {
        throw new InputError(`The output ${JSON.stringify(name)} is a ${describeShape(value.shape)}. Give a batch.`);
      }
    },
  });

  if (returned instanceof Promise) {
    throw new InputError("The function that builds a graph must not be async. Await what it needs before defineGraph.");
  }
  if (updates.size === 0) throw new InputError("The graph trains nothing. Declare a parameter, and update it.");
  const kept = Array.from(states.keys(), (id) => [id, id] as const).filter(([id]) => !updates.has(id));
  const next = [...updates, ...kept].map(([id, value]) => ({ name: states.get(id)?.name ?? "", value }));
  return {
    graph: prune({ nodes: [...tensors.out.nodes], results: [...next, ...outputs] }),
    states: [...states.values()],
    outputs: outputs.map(({ name }) => name),
  };
}

export function usualBound([inputs, units]: readonly number[]): number {
  return units === undefined ? 0 : Math.sqrt(1 / (inputs + units));
}

function shapeOf(name: string, size: readonly number[]): Shape {
  if (!Array.isArray(size) || size.length < 1 || size.length > 2) {
    throw new InputError(`The size of ${JSON.stringify(name)} must be [width] or [inputs, units].`);
  }
  const [first, second] = Array.from(size, (each) => checkedSize(name, each));
  return size.length === 1 ? { kind: "vector", width: first } : { kind: "matrix", inputs: first, units: second };
}

function checkedSize(name: string, size: number): number {
  if (Number.isInteger(size) && size >= 1 && size <= LIMITS.units) return size;
  throw new InputError(`${JSON.stringify(name)} has a size of ${size}. Give a whole number from 1 to ${LIMITS.units}.`);
}
