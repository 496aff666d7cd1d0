// From raw columns or pixels to the network's inputs: the graph's counterpart of data/encode.ts.

import { componentBound } from "../../data/encode/encode.js";
import { lengthRanges } from "../../data/encode/length.js";
import type { CategoryFeature, Length, NumberFeature, Projection } from "../../data/encode/schema.js";
import { columnsOf, type ImageFeature, imageOf, inputCount, type Schema } from "../../data/encode/schema.js";
import { range } from "../../support/arrays.js";
import { DataType, type OnnxGraph, ROWS, type Value } from "./graph.js";
import { type InputOptions, Inputs, PIXELS } from "./inputs.js";

const WHITE = 255;
const LEAST_FLOAT = 1e-37;

/** Declares the inputs, and gives the features as float32 of rows × inputs. */
export function encodeInputs(graph: OnnxGraph, schema: Schema, options: InputOptions): Value {
  const spread = spreadInputs(new Inputs(graph, schema, options), schema);
  const inputs = schema.projection ? projected(graph, spread, schema.projection, componentBound(schema)) : spread;
  const { length } = schema;
  if (!length?.parts) return length ? withLength(graph, inputs, length) : inputs;
  const parts = lengthRanges(length, inputCount(schema)).map(({ from, to, rms }) => {
    const bounds = [graph.integers("from", [from]), graph.integers("to", [to]), graph.integers("axis", [1])];
    return withLength(graph, graph.op("Slice", [inputs, ...bounds]), { ...length, rms });
  });
  return graph.op("Concat", parts, { axis: 1 });
}

function projected(graph: OnnxGraph, spread: Value, { centre, axes }: Projection, clip: number | null): Value {
  const centred = graph.op("Sub", [spread, graph.floats("centre", centre)]);
  const across = graph.op("Transpose", [graph.floats("axes", axes.flat(), [axes.length, centre.length])]);
  return clipped(graph, { clip }, graph.op("MatMul", [centred, across]));
}

/** A row of zeros stays so. */
function withLength(graph: OnnxGraph, inputs: Value, { rms, equal }: Length): Value {
  const own = graph.op("Sqrt", [graph.op("ReduceMean", [graph.op("Mul", [inputs, inputs])], { axes: [1] })]);
  const divisor = graph.op("Max", [own, graph.scalar("shortest", equal ? LEAST_FLOAT : rms)]);
  return graph.op("Mul", [graph.op("Div", [inputs, divisor]), graph.scalar("length", rms)]);
}

function spreadInputs(inputs: Inputs, schema: Schema): Value {
  const [{ graph }, image] = [inputs, imageOf(schema.features)];
  if (image) return clipped(graph, schema, encodeImage(graph, schema, image));
  // Neighbouring plain number columns share their operators.
  const runs: (NumberFeature[] | NumberFeature | CategoryFeature)[] = [];
  for (const feature of columnsOf(schema.features)) {
    const last = runs.at(-1);
    if (feature.kind !== "number" || feature.cuts || feature.flag) runs.push(feature);
    else if (Array.isArray(last)) last.push(feature);
    else runs.push([feature]);
  }
  const parts = runs.flatMap((run) => {
    if (Array.isArray(run))
      return encodeNumbers(
        graph,
        schema,
        run,
        run.map((feature) => numberInput(inputs, feature)),
      );
    return run.kind === "number" ? encodePieces(inputs, schema, run) : encodeCategory(inputs, run);
  });
  return graph.op("Concat", parts, { axis: 1 });
}

function numberInput(inputs: Inputs, feature: NumberFeature): Value {
  const [{ graph }, { unknown = [] }, column] = [inputs, feature, inputs.number(feature)];
  // Runtimes have no Equal for float64. A gap over itself is 1, unless it is 0: then it is NaN.
  return unknown.reduce((value, code) => {
    const gap = graph.op("Sub", [column, graph.doubles("unknown", [code])]);
    return graph.op("Mul", [value, graph.op("Div", [gap, gap])]);
  }, column);
}

/** A number with cuts, a flag or both. */
function encodePieces(inputs: Inputs, schema: Schema, feature: NumberFeature): Value[] {
  const [{ graph }, { mean, cuts, flag }, column] = [inputs, feature, numberInput(inputs, feature)];
  const missing = graph.op("IsNaN", [graph.cast(column, DataType.FLOAT)]);
  const flags = flag ? [graph.cast(missing, DataType.FLOAT)] : [];
  if (!cuts) return [encodeNumbers(graph, schema, [feature], [column]), ...flags];
  const starts = cuts.slice(0, -1);
  const lengths = starts.map((start, i) => cuts[i + 1] - start);
  const along = graph.op("Div", [
    graph.op("Sub", [column, graph.doubles("cuts", starts)]),
    graph.doubles("lengths", lengths),
  ]);
  const ofMean = graph.floats(
    "means",
    starts.map((start, i) => (mean - start) / lengths[i]),
  );
  const filled = graph.op("Where", [missing, ofMean, graph.cast(along, DataType.FLOAT)]);
  return [graph.op("Clip", [filled, graph.scalar("zero", 0), graph.scalar("one", 1)]), ...flags];
}

/** Scales in float64, since float32 would lose the deviation of a column such as a timestamp beside its mean. */
function encodeNumbers(
  graph: OnnxGraph,
  schema: Schema,
  features: readonly NumberFeature[],
  columns: readonly Value[],
): Value {
  const { scale } = schema;
  const means = features.map(({ mean }) => mean);
  const deviations = features.map(({ deviation }) => deviation);
  let numbers = graph.op("Concat", columns, { axis: 1 });
  if (scale === "standard") {
    const centred = graph.op("Sub", [numbers, graph.doubles("means", means)]);
    numbers = graph.op("Div", [centred, graph.doubles("deviations", deviations)]);
  }
  const narrowed = graph.cast(numbers, DataType.FLOAT);
  const fill = scale === "standard" ? graph.scalar("zero", 0) : graph.floats("means", means);
  return clipped(graph, schema, graph.op("Where", [graph.op("IsNaN", [narrowed]), fill, narrowed]));
}

/** A column with no categories is an input that makes no features. */
function encodeCategory(inputs: Inputs, feature: CategoryFeature): Value[] {
  const [{ graph }, { pooled }, { column, oneHot: listed }] = [inputs, feature, inputs.category(feature)];
  if (!listed) return pooled ? [graph.op("Expand", [graph.scalar("one", 1), graph.op("Shape", [column])])] : [];
  if (!pooled) return [listed];
  return [
    listed,
    graph.op("Sub", [graph.scalar("one", 1), graph.op("ReduceSum", [listed, graph.integers("axis", [1])])]),
  ];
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

function clipped(graph: OnnxGraph, { clip }: Pick<Schema, "clip">, value: Value): Value {
  return clip === null ? value : graph.op("Clip", [value, graph.scalar("clip", -clip), graph.scalar("clip", clip)]);
}
