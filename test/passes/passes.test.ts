import { expect, test } from "vitest";
import { listLeveled } from "../../src/codegen/ir-text.js";
import { listing, printListing } from "../../src/ir/text.js";
import { cutDepth } from "../../src/packing/tiles/grid/cut-depth.js";
import { depths } from "../../src/packing/tiles/grid/depth.js";
import { arrange, toGrids } from "../../src/packing/tiles/pipeline.js";
import { describeGrid } from "../../src/packing/tiles/text.js";
import { TILES } from "../../src/packing/tiles/tiles.js";
import { buildNetwork } from "../../src/passes/build-network.js";
import { deriveGradients, schedule } from "../../src/passes/pipeline.js";
import { footprint, programWork } from "../../src/planner/cost/workload.js";
import { mlp } from "../support/models.js";

const gap = (size) => ({ size, sum: "gap" });
const tile = { slots: 2048, lanes: 8, rows: gap(4), columns: gap(16) };
const arranged = (model) => arrange(toGrids(deriveGradients(buildNetwork(model))), tile, false).step;

test("the rate, the masks and the slope all leave the critical path", () => {
  const graph = arranged(mlp([4, 16, 3], { bias: false, train: { momentum: 0 } }));
  expect(printListing(listing(graph, describeGrid))).toMatchInlineSnapshot(`
    "%0 = input targets : lanes×3×*
    %1 = input features : lanes×4×*
    %2 = state dense1.weights : *×4×16
    %3 = %1 · %2 : lanes×4×16
    %4 = reduce %3 over rows : lanes×*×16
    %5 = %4 + 1 : lanes×*×16
    %6 = %4 · %5 : lanes×*×16
    %7 = state output.weights : *×3×16
    %8 = %7 · %6 : lanes×3×16
    %9 = reduce %8 over columns : lanes×3×*
    %10 = %9 - %0 : lanes×3×*
    %11 = 2·%4 + 1 : lanes×*×16
    %12 = %7 · mask : *×3×16
    %13 = %12 · %11 : lanes×3×16
    %14 = %13 · %10 : lanes×3×16
    %15 = reduce %14 over rows : lanes×*×16
    %16 = %1 · rate : lanes×4×*
    %17 = %16 · %15 : lanes×4×16
    %18 = reduce %17 over lanes : *×4×16
    %19 = %2 - %18 : *×4×16
    %20 = %6 · rate · mask : lanes×3×16
    %21 = %20 · %10 : lanes×3×16
    %22 = reduce %21 over lanes : *×3×16
    %23 = %7 - %22 : *×3×16
    dense1.weights ← %19
    output.weights ← %23"
  `);
});

test("products are added before they are relinearised, at the lowest level that serves", () => {
  const nodes = [
    ...[0, 1, 2].map((index) => ({ op: "state", index, args: [] })),
    { op: "multiply", args: [0, 1] },
    { op: "multiply", args: [1, 2] },
    { op: "add", times: [1, 1], constant: 0, args: [3, 4] },
    { op: "add", times: [1, -1], constant: 0, args: [5, 0] },
  ];
  const program = schedule({ nodes, results: [{ name: "result", value: 6 }] }, [2], 0);
  expect(printListing(listLeveled(program, TILES))).toMatchInlineSnapshot(`
    "%0 = state0  @3
    %1 = state1  @3
    %2 = state2  @3
    %3 = multiply %0 %1  @3
    %4 = multiply %1 %2  @3
    %5 = %3 + %4  @3
    %6 = multiplyPlain %0 1  @3
    %7 = %5 - %6  @3
    %8 = relinearize %7  @3
    %9 = rescale %8  @2
    result ← %9"
  `);
});

test("a sum of products is one product, and a rotation below its decomposition is not hoisted", () => {
  const nodes = [
    { op: "state", index: 0, args: [] },
    { op: "decompose", args: [0] },
    ...[1, 2, 3].map((by) => ({ op: "rotate", by: [by], hoisted: true, args: [1] })),
    { op: "dot", args: [0, 2, 3, 3] },
    { op: "timesMonomial", power: 4, args: [4] },
    { op: "add", times: [1, 1], constant: 0, args: [5, 6] },
  ];
  const program = schedule({ nodes, results: [{ name: "result", value: 7 }] }, [1], 0);
  expect(printListing(listLeveled(program, TILES))).toMatchInlineSnapshot(`
    "%0 = state0  @2
    %1 = decompose %0  @2
    %2 = rotate %1 by 1, hoisted  @2
    %3 = rotate %1 by 2, hoisted  @2
    %4 = multiplyPlain %1 1  @2
    %5 = rescale %4  @1
    %6 = rotate %5 by 3  @1
    %7 = dot %0 %2 %3 %3  @2
    %8 = timesMonomial %6 X^4  @1
    %9 = relinearize %7  @2
    %10 = rescale %9  @1
    %11 = %10 + %8  @1
    result ← %11"
  `);
  const work = programWork(program);
  expect([work.switches[2], work.keyProducts[2], work.divisions[2], work.switches[1]]).toEqual([2, 3, 6, 1]);
  expect([...footprint(program).masks.values()]).toEqual([0.25, 0.25]);
});

test.each([5, 8, 11])(
  "a deep step is cut to %i levels at vectors, never at products of a vector and a matrix",
  (limit) => {
    const graph = arranged(mlp([...Array(9).fill(64), 3], { train: { learning: "backprop" } }));
    const cut = cutDepth(graph, limit, tile, 8);
    expect(Math.max(...depths(graph, tile))).toBeGreaterThan(2 * limit);
    expect(Math.max(...depths(cut, tile))).toBeLessThanOrEqual(limit);
    const refreshed = cut.nodes.filter(({ op }) => op === "refresh");
    expect(refreshed.filter(({ extent }) => extent.rows !== null && extent.columns !== null)).toEqual([]);
  },
);
