// What scoring must return, as a tensor graph. It follows the definitions in ir/totals.ts, and none of the passes.

import type { Id } from "../../ir/graph.js";
import type { Computation, Shape, TensorNode, TensorOp } from "../../ir/tensor.js";
import type { ScoreForm, Total } from "../../ir/totals.js";
import { scoredNames } from "../../ir/totals.js";

/** For a computation that `isScorable`. The result has those of `scoredNames` as its only results. */
export function scoreGraph(computation: Computation, form: ScoreForm): Computation {
  const { graph } = computation;
  const nodes: TensorNode[] = [...graph.nodes];
  const inputNamed = (name: string): Id => nodes.findIndex((node) => node.op === "input" && node.name === name);
  const [targets, balance] = [inputNamed("targets"), inputNamed("balance")];
  const [{ value: outputs }] = graph.results.filter(({ name }) => name === computation.outputs.at(-1));
  const rows = nodes[outputs].shape;
  const width = rows.kind === "batch" ? rows.width : 0;

  const append = (op: TensorOp, args: Id[], shape: Shape = rows): Id => nodes.push({ ...op, args, shape }) - 1;
  const total = (...factors: Id[]): Id => {
    const product = factors.reduce((left, right) => append({ op: "multiply" }, [left, right]));
    return form === "pairs" ? product : append({ op: "sumBatch" }, [product], { kind: "vector", width });
  };
  const error = append({ op: "add", weights: [1, -1] }, [outputs, targets]);
  const weights = balance < 0 ? [] : [balance];
  const definitions: Record<Total, () => Id> = {
    targets: () => total(targets),
    squaredTargets: () => total(targets, targets),
    outputs: () => total(outputs),
    squaredErrors: () => total(error, error),
    balancedErrors: () => total(error, error, ...weights),
    trueErrors: () => total(error, error, targets, ...weights),
    byClass: () => append({ op: "outer" }, [targets, outputs], { kind: "matrix", inputs: width, units: width }),
  };
  const results = scoredNames(form, computation).map((name) => ({ name, value: definitions[name]() }));
  return { ...computation, graph: { nodes, results } };
}
