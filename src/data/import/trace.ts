// An ONNX graph → the layers that it computes. It follows the rows through each operator, up to the scores or values.

import { Matrix } from "ml-matrix";
import type { GraphProto, NodeProto } from "onnx-buf";
import { range, sum } from "../../support/arrays.js";
import { errorAt, printable, quote } from "../../support/messages.js";
import { type Answer, answerOf, endsClassifier } from "./answer.js";
import { Attributes, type Constant, constantIn, constantOf } from "./onnx-file.js";
import {
  asSums,
  inputsAt,
  plus,
  type Sums,
  scaledAndShifted,
  sideBySide,
  type Traced,
  times,
  timesMatrix,
  widthOf,
} from "./traced.js";

export interface ImportedNetwork {
  /** The name of each column, if each has an input of its own. */
  readonly columns: readonly string[] | null;
  /** What a scaler at the start takes off each column, and then multiplies it by. */
  readonly scaler: { readonly offsets: readonly number[]; readonly factors: readonly number[] } | null;
  readonly output: Sums;
  readonly answer: Answer;
  readonly classes: readonly string[] | null;
  /** The activations that z² + z stands in for. */
  readonly replaced: readonly string[];
}

const UNCHANGED = ["Identity", "Dropout", "Flatten", "Reshape", "Squeeze"];
const ACTIVATIONS = [
  "Relu",
  "LeakyRelu",
  "PRelu",
  "Elu",
  "Selu",
  "Gelu",
  "Tanh",
  "Sigmoid",
  "HardSigmoid",
  "HardSwish",
  "Softplus",
  "Mish",
];
const LAYERS = ["MatMul", "Gemm", "LinearClassifier", "LinearRegressor"];
/** ONNX's numbers for float32 and float64. */
const FLOATS = [1, 11];
/** Tracing starts from a square matrix of this side. */
const MOST_INPUTS = 4096;

const ONLY_DENSE = "Export only dense layers with polynomial activations, or use `init` on the same rows";
const WAYS_OUT: readonly (readonly [RegExp, string])[] = [
  [
    /Conv|Pool|LSTM|GRU|RNN|Attention|LayerNorm/,
    "Run that part on each owner's side, and import only the dense layers after it; or use `init` on the images or embeddings",
  ],
  [/Tree|SVM/, "Use `init` on the same rows: its network bends each column much as trees do"],
  [
    /Encoder|Imputer|Vectorizer|FeatureExtractor|Gather|Normalizer|Binarizer/,
    "Export the model without that step and prepare the columns beforehand, or use `init`, which handles categories and gaps",
  ],
];

export function traceNetwork(graph: GraphProto, file: string, replaceActivations: boolean): ImportedNetwork {
  return new Tracer(graph, file, replaceActivations).run();
}

class Tracer {
  readonly #constants = new Map<string, Constant>();
  readonly #values = new Map<string, Traced>();
  readonly #replaced = new Set<string>();
  #scaler: ImportedNetwork["scaler"] = null;
  #isStart = true;

  constructor(
    readonly graph: GraphProto,
    readonly file: string,
    readonly replaceActivations: boolean,
  ) {
    for (const tensor of graph.initializer) this.#constants.set(tensor.name, constantOf(tensor, file));
    for (const node of graph.node)
      if (node.opType === "Constant") this.#constants.set(node.output[0], constantIn(node, file));
  }

  run(): ImportedNetwork {
    const { graph, file } = this;
    const columns = this.#declareInputs();
    const lastLayer = graph.node.findLastIndex(({ opType }) => LAYERS.includes(opType));
    const finish = (value: Traced, answer: Answer): ImportedNetwork => {
      if (value.polynomial.length > 2)
        throw errorAt({ file }, "the model ends in an activation", "Export it up to its last dense layer");
      return {
        columns,
        scaler: this.#scaler,
        output: asSums(value),
        answer,
        classes: answer === "values" ? null : this.#classes(),
        replaced: [...this.#replaced],
      };
    };
    for (const [i, node] of graph.node.entries()) {
      const { opType, input, output } = node;
      const attributes = new Attributes(node);
      if (opType === "Constant") continue;
      if (opType === "Identity" && this.#constants.has(input[0])) {
        this.#constants.set(output[0], this.#constant(node, 0));
      } else if (i > lastLayer && lastLayer >= 0 && endsClassifier(node)) {
        return finish(this.#value(node, 0), answerOf(graph.node.slice(i), this.#constants, file));
      } else if (opType === "LinearClassifier" && i === lastLayer) {
        return finish(this.#linear(node), answerOf(graph.node.slice(i), this.#constants, file));
      } else this.#values.set(output[0], this.#apply(node, attributes));
    }
    const result = this.#values.get(graph.output[0]?.name);
    if (result && graph.output.length === 1 && lastLayer >= 0) return finish(result, "values");
    throw errorAt({ file }, "the model is not one chain of dense layers with one output", "Export those alone");
  }

  #declareInputs(): string[] | null {
    const inputs = this.graph.input.filter(({ name }) => !this.#constants.has(name));
    const widths = inputs.map(({ name, type }) => {
      const sizes = type?.value.case === "tensorType" ? type.value.value.shape?.dim.slice(1) : undefined;
      const width = sizes?.reduce(
        (product, { value }) => product * (value.case === "dimValue" ? Number(value.value) : Number.NaN),
        1,
      );
      if (width && width > 0) return width;
      throw errorAt(
        { file: this.file },
        `the input ${quote(name)} has no fixed width`,
        "Export the model with one, such as [None, 4]",
      );
    });
    if (sum(widths) > MOST_INPUTS) {
      throw errorAt(
        { file: this.file },
        `the model has ${sum(widths)} inputs, and ${MOST_INPUTS} can be imported`,
        "Use `init` on the same rows, which keeps their main components",
      );
    }
    for (const [i, { name }] of inputs.entries())
      this.#values.set(name, inputsAt(sum(widths.slice(0, i)), widths[i], sum(widths)));
    return inputs.length > 1 && widths.every((width) => width === 1) ? inputs.map(({ name }) => name) : null;
  }

  #apply(node: NodeProto, attributes: Attributes): Traced {
    const { opType, input } = node;
    if (UNCHANGED.includes(opType) || (opType === "Cast" && FLOATS.includes(attributes.number("to", 0))))
      return this.#value(node, 0);
    if (opType === "Concat")
      return sideBySide(input.map((_, i) => this.#value(node, i))) ?? this.#refuse(node, "it joins different layers");
    const wasStart = this.#isStart;
    this.#isStart = false;
    switch (opType) {
      case "MatMul":
        return this.#times(node, this.#matrix(node));
      case "Gemm": {
        if (attributes.number("transA", 0)) this.#refuse(node, "it transposes the rows");
        const matrix = attributes.number("transB", 0) ? this.#matrix(node).transpose() : this.#matrix(node);
        const product = this.#times(node, matrix.mul(attributes.number("alpha", 1)));
        const bias = input[2] ? this.#constant(node, 2).values.map((each) => attributes.number("beta", 1) * each) : [0];
        return this.#affine(node, product, [1], bias);
      }
      case "LinearRegressor":
        if (attributes.text("post_transform", "NONE") !== "NONE") this.#refuse(node, "it transforms its values");
        return this.#linear(node);
      case "Scaler": {
        const [offsets, factors] = [attributes.numbers("offset"), attributes.numbers("scale")];
        const value = this.#value(node, 0);
        if (wasStart && widthOf(value) === value.sums.weights.rows) this.#scaler = { offsets, factors };
        return this.#affine(
          node,
          this.#affine(
            node,
            value,
            [1],
            offsets.map((each) => -each),
          ),
          factors,
          [0],
        );
      }
      case "BatchNormalization": {
        const [gains, shifts, means, variances] = [1, 2, 3, 4].map((i) => this.#constant(node, i).values);
        const factors = gains.map((gain, i) => gain / Math.sqrt(variances[i] + attributes.number("epsilon", 1e-5)));
        return this.#affine(
          node,
          this.#value(node, 0),
          factors,
          shifts.map((shift, i) => shift - means[i] * factors[i]),
        );
      }
      case "Pow": {
        const [{ sums, polynomial }, [power, ...others]] = [this.#value(node, 0), this.#constant(node, 1).values];
        if (!(Number.isInteger(power) && power >= 1 && power <= 7 && others.length === 0))
          this.#refuse(node, "its power is not a small whole number");
        return { sums, polynomial: range(power).reduce((product) => times(product, polynomial), [1]) };
      }
      case "Add":
      case "Sub":
      case "Mul":
      case "Div":
        return this.#arithmetic(node);
      default:
        return this.#activation(node);
    }
  }

  #arithmetic(node: NodeProto): Traced {
    const { opType, input } = node;
    const [left, right] = input.map((name) => this.#values.get(name));
    if (opType === "Div" && right) this.#refuse(node, "it divides by the rows");
    if (left && right) {
      if (left.sums !== right.sums) this.#refuse(node, "it joins different layers, as a residual connection does");
      const other = opType === "Sub" ? times(right.polynomial, [-1]) : right.polynomial;
      const polynomial = (opType === "Mul" ? times : plus)(left.polynomial, other);
      return polynomial.length > 8
        ? this.#refuse(node, "it makes an activation of too high a degree")
        : { sums: left.sums, polynomial };
    }
    const [value, { values }] = [this.#value(node, left ? 0 : 1), this.#constant(node, left ? 1 : 0)];
    if (opType === "Mul") return this.#affine(node, value, values, [0]);
    if (opType === "Div")
      return this.#affine(
        node,
        value,
        values.map((each) => 1 / each),
        [0],
      );
    if (opType === "Sub" && !left) return this.#affine(node, value, [-1], values);
    return this.#affine(node, value, [1], opType === "Sub" ? values.map((each) => -each) : values);
  }

  #activation(node: NodeProto): Traced {
    const { opType } = node;
    const name = printable(opType);
    if (!ACTIVATIONS.includes(opType)) {
      const remedy = WAYS_OUT.find(([pattern]) => pattern.test(opType))?.[1] ?? ONLY_DENSE;
      throw errorAt({ file: this.file }, `the operator ${name} cannot be trained under encryption`, remedy);
    }
    if (!this.replaceActivations) {
      throw errorAt(
        { file: this.file },
        `the activation ${name} cannot be trained under encryption, which only adds and multiplies`,
        "Add --replace-activations to keep the shape and the weights with z² + z in its place; the model must then be trained again",
      );
    }
    this.#replaced.add(opType);
    return { sums: asSums(this.#value(node, 0)), polynomial: [0, 1, 1] };
  }

  /** A row of coefficients for each output. */
  #linear(node: NodeProto): Traced {
    const attributes = new Attributes(node);
    const [coefficients, intercepts, width] = [
      attributes.numbers("coefficients"),
      attributes.numbers("intercepts"),
      widthOf(this.#value(node, 0)),
    ];
    if (coefficients.length === 0 || coefficients.length % width !== 0)
      this.#refuse(node, "its coefficients do not fit its inputs");
    const product = this.#times(node, Matrix.from1DArray(coefficients.length / width, width, coefficients).transpose());
    return this.#affine(node, product, [1], intercepts.length > 0 ? intercepts : [0]);
  }

  #times(node: NodeProto, matrix: Matrix): Traced {
    const value = this.#value(node, 0);
    return widthOf(value) === matrix.rows
      ? timesMatrix(value, matrix)
      : this.#refuse(node, "its weights do not fit its inputs");
  }

  #affine(node: NodeProto, value: Traced, factors: readonly number[], shifts: readonly number[]): Traced {
    const fits = [factors, shifts].every(
      (list) => (list.length === 1 || list.length === widthOf(value)) && list.every(Number.isFinite),
    );
    return fits
      ? scaledAndShifted(value, factors, shifts)
      : this.#refuse(node, "its numbers do not fit its inputs, or are not finite");
  }

  #matrix(node: NodeProto): Matrix {
    const { dims, values } = this.#constant(node, 1);
    if (dims.length > 2 || values.length === 0 || !values.every(Number.isFinite))
      this.#refuse(node, "its weights are not a matrix of finite numbers");
    return Matrix.from1DArray(dims[0] ?? 1, dims[1] ?? 1, [...values]);
  }

  #value(node: NodeProto, position: number): Traced {
    return this.#values.get(node.input[position]) ?? this.#refuse(node, "it does not work on the rows");
  }

  #constant(node: NodeProto, position: number): Constant {
    return this.#constants.get(node.input[position]) ?? this.#refuse(node, "it has no fixed weights");
  }

  /** Wherever an exporter has put them. */
  #classes(): string[] | null {
    for (const node of this.graph.node) {
      const [attributes, list] = [
        new Attributes(node),
        node.opType === "ArrayFeatureExtractor" && this.#constants.get(node.input[0]),
      ];
      const numbers = [
        ...attributes.numbers("classlabels_ints"),
        ...attributes.numbers("classlabels_int64s"),
        ...(list ? list.values : []),
      ];
      const names = [...attributes.texts("classlabels_strings"), ...(list ? list.strings : []), ...numbers.map(String)];
      if (names.length > 0) return names;
    }
    return null;
  }

  #refuse({ opType }: NodeProto, why: string): never {
    throw errorAt(
      { file: this.file },
      `the operator ${printable(opType)} cannot be imported, since ${why}`,
      ONLY_DENSE,
    );
  }
}
