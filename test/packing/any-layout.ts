// Layouts that the planner could choose, in place of those that it does. What the tests cover then stays the same when
// its costs are tuned.

import fc from "fast-check";
import { vi } from "vitest";
import { inputWidth } from "../../src/ir/totals.js";
import * as assignment from "../../src/packing/diagonals/assign-blocks.js";
import { compileModel } from "../../src/planner/compile.js";

const several = (each) => fc.array(each, { minLength: 3, maxLength: 3 });

/** Widths take turns with `shortenings`, and matrices with `sides`. */
export const anyLayout = fc.record({
  laneSlots: fc.constantFrom(8, 16, 16, 32, 64),
  shortenings: several(fc.constantFrom(0, 0, 0, 1, 3)),
  sides: several(
    fc.record({
      periodic: fc.constantFrom("inputs", "units"),
      paired: fc.constantFrom("flat", "periodic"),
      babySteps: fc.integer({ min: 1, max: 5 }),
    }),
  ),
  refreshesFirstLayer: fc.boolean(),
});

function assignmentOf(computation, { laneSlots, shortenings, sides }) {
  const shapes = computation.states.flatMap(({ shape }) => (shape.kind === "matrix" ? shape : []));
  const sizes = [...new Map(shapes.map(({ inputs, units }) => [`${inputs} ${units}`, [inputs, units]])).values()];
  const targets = inputWidth(computation, "targets");
  const lengths = new Map();
  for (const [i, width] of [...new Set(sizes.flat())].entries()) {
    // Both sides of a matrix must fit one lane. Scoring has a matrix of targets by targets.
    const room = [...sizes, [targets, targets]]
      .filter((size) => size.includes(width))
      .map(([a, b]) => (a === b ? laneSlots / 2 : laneSlots + 1 - (lengths.get(a + b - width) ?? laneSlots / 4)));
    lengths.set(width, Math.max(1, Math.min(width, ...room) - shortenings[i % shortenings.length]));
  }
  const matrices = sizes.map(([inputs, units], i) => {
    const side = sides[i % sides.length];
    const period = lengths.get(side.periodic === "inputs" ? inputs : units);
    return { inputs, units, ...side, babySteps: Math.min(side.babySteps, period) };
  });
  const blocks = Array.from(lengths, ([width, length]) => ({ width, length }));
  return { laneSlots, blocks, matrices, cost: 1, operations: 1 };
}

/** Without a layout, the planner chooses. */
export function compileWith(model, layout) {
  if (!layout) return compileModel(model);
  const spy = vi
    .spyOn(assignment, "assignBlocks")
    .mockImplementation(({ computation, refreshesFirstLayer }) =>
      refreshesFirstLayer === layout.refreshesFirstLayer ? assignmentOf(computation, layout) : null,
    );
  try {
    return compileModel(model);
  } finally {
    spy.mockRestore();
  }
}
