// What a graph built by hand may ask for that ciphertexts cannot give. Gradients must have been derived.

import { InputError } from "../errors.js";
import { select } from "../ir/graph.js";
import type { Computation } from "../ir/tensor.js";

export function checkComputation({ graph, states, outputs }: Computation): void {
  const names = states.map(({ name }) => name);
  if (!select(graph, names).nodes.some(({ op }) => op === "input")) {
    throw new InputError("No update depends on an input, so there is nothing to learn. Use one in the loss.");
  }
  for (const name of outputs) {
    const stray = select(graph, [name]).nodes.find(({ op }) => ["timesRate", "outer", "sumBatch"].includes(op));
    if (stray) {
      throw new InputError(
        `The output ${JSON.stringify(name)} depends on ${stray.op === "timesRate" ? "the rate" : "a sum over the batch"}. ` +
          "Compute it from one row and the parameters alone.",
      );
    }
  }
}
