// From raw columns or pixels to the network's inputs: the graph's counterpart of data/encode.ts.

import { columnsOf, type Feature, type ImageFeature, imageOf, type Schema } from "../../data/encode/schema.js";
import { range } from "../../support/arrays.js";
import { DataType, type OnnxGraph, ROWS, type Value } from "./graph.js";

type NumberFeature = Extract<Feature, { kind: "number" }>;
type CategoryFeature = Extract<Feature, { kind: "category" }>;

const PIXELS = "pixels";
const WHITE = 255;

export function inputNames({ features }: Schema): string[] {
  return imageOf(features) ? [PIXELS] : columnsOf(features).map(({ name }) => name);
}

/** Declares the inputs, and gives the features as float32 of rows × inputs. */
export function encodeInputs(graph: OnnxGraph, schema: Schema): Value {
  const image = imageOf(schema.features);
  if (image) return clipped(graph, schema, encodeImage(graph, schema, image));
  // Neighbouring number columns share their operators.
  const runs: (NumberFeature[] | CategoryFeature)[] = [];
  for (const feature of columnsOf(schema.features)) {
    const last = runs.at(-1);
    if (feature.kind === "number" && Array.isArray(last)) last.push(feature);
    else runs.push(feature.kind === "number" ? [feature] : feature);
  }
  const parts = runs.flatMap((run) =>
    Array.isArray(run) ? clipped(graph, schema, encodeNumbers(graph, schema, run)) : encodeCategory(graph, run),
  );
  return graph.op("Concat", parts, { axis: 1 });
}

/** Scales in float64, since float32 would lose the deviation of a column such as a timestamp beside its mean. */
function encodeNumbers(graph: OnnxGraph, { scale }: Schema, features: readonly NumberFeature[]): Value {
  const columns = features.map(({ name }) =>
    graph.input(name, DataType.DOUBLE, [ROWS, 1], "A number; NaN if missing."),
  );
  const means = features.map(({ mean }) => mean);
  const deviations = features.map(({ deviation }) => deviation);
  let numbers = graph.op("Concat", columns, { axis: 1 });
  if (scale === "standard") {
    const centred = graph.op("Sub", [numbers, graph.doubles("means", means)]);
    numbers = graph.op("Div", [centred, graph.doubles("deviations", deviations)]);
  }
  const narrowed = graph.cast(numbers, DataType.FLOAT);
  const fill = scale === "standard" ? graph.scalar("zero", 0) : graph.floats("means", means);
  return graph.op("Where", [graph.op("IsNaN", [narrowed]), fill, narrowed]);
}

/** A column with no categories is an input that makes no features. */
function encodeCategory(graph: OnnxGraph, { name, categories }: CategoryFeature): Value[] {
  const column = graph.input(name, DataType.STRING, [ROWS, 1], "A category; any other text counts as missing.");
  if (categories.length === 0) return [];
  const oneHot = graph.mlOp("OneHotEncoder", [column], { cats_strings: categories, zeros: 1 });
  return [graph.op("Flatten", [oneHot], { axis: 1 })];
}

/** Scaling commutes with a resize by means, and done first it leaves float32 no large sums to cancel. */
function encodeImage(graph: OnnxGraph, { scale }: Schema, image: ImageFeature): Value {
  const { mean, deviation } = scale === "standard" ? image : { mean: 0, deviation: 1 };
  const pixels = graph.input(PIXELS, DataType.UINT8, [ROWS, "height", "width"], "Grey from 0 to 255, at any size.");
  const centred = graph.op("Sub", [graph.cast(pixels, DataType.FLOAT), graph.scalar("mean", WHITE * mean)]);
  const scaled = graph.op("Div", [centred, graph.scalar("deviation", WHITE * deviation)]);
  const sizes = graph.cast(graph.op("Shape", [pixels]), DataType.FLOAT);
  const sizeOf = (axis: number): Value => graph.op("Gather", [sizes, graph.integers("axis", [axis], [])]);
  const down = areaShares(graph, sizeOf(1), image.height);
  const across = graph.op("Transpose", [areaShares(graph, sizeOf(2), image.width)]);
  return graph.op("Flatten", [graph.op("MatMul", [down, graph.op("MatMul", [scaled, across])])], { axis: 1 });
}

/**
 * The share of each old pixel in each new one along an axis, as targets × sources. ONNX's Resize has no mode for it.
 * On an axis of sources × targets units every edge of a pixel is a whole number, so the overlaps are exact.
 */
function areaShares(graph: OnnxGraph, sources: Value, targets: number): Value {
  const edges = (positions: Value, length: Value): [Value, Value] => {
    const start = graph.op("Mul", [positions, length]);
    return [start, graph.op("Add", [start, length])];
  };
  const oldPositions = graph.op("Range", [graph.scalar("zero", 0), sources, graph.scalar("one", 1)]);
  const [oldStart, oldEnd] = edges(oldPositions, graph.scalar("size", targets));
  const [newStart, newEnd] = edges(graph.floats("positions", range(targets), [targets, 1]), sources);
  const overlap = graph.op("Sub", [graph.op("Min", [oldEnd, newEnd]), graph.op("Max", [oldStart, newStart])]);
  return graph.op("Div", [graph.op("Relu", [overlap]), sources]);
}

function clipped(graph: OnnxGraph, { clip }: Schema, value: Value): Value {
  return clip === null ? value : graph.op("Clip", [value, graph.scalar("clip", -clip), graph.scalar("clip", clip)]);
}
