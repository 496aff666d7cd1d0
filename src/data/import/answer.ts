// The end of an imported classifier, where scores become labels and probabilities.

import type { NodeProto } from "onnx-buf";
import { errorAt, printable } from "../../support/messages.js";
import { Attributes, type Constant } from "./onnx-file.js";

/** How the outputs become an answer: not at all, by the highest, or as probabilities too. */
export type Answer = "values" | "highest" | "softmax" | "sigmoid";

/** By operator, and by a LinearClassifier's `post_transform`. */
const PROBABILITIES: ReadonlyMap<string, Answer> = new Map([
  ["Softmax", "softmax"],
  ["LogSoftmax", "softmax"],
  ["SOFTMAX", "softmax"],
  ["Sigmoid", "sigmoid"],
  ["LOGISTIC", "sigmoid"],
]);
/** With these, exporters pick the label, arrange the outputs, and sum the probabilities to divide by. */
const ARRANGING = [
  "ArgMax",
  "ZipMap",
  "Cast",
  "Identity",
  "Reshape",
  "Squeeze",
  "Constant",
  "Concat",
  "Abs",
  "ReduceSum",
];

export function endsClassifier({ opType }: NodeProto): boolean {
  return opType === "ArgMax" || PROBABILITIES.has(opType);
}

/** `end` runs from the first node that reads the scores as such. Whatever else it did to them would be lost, so that is refused. */
export function answerOf(end: readonly NodeProto[], constants: ReadonlyMap<string, Constant>, file: string): Answer {
  const [first] = end;
  const isLinear = first.opType === "LinearClassifier";
  const transform = isLinear
    ? first
    : end.find(({ opType, input }) => PROBABILITIES.has(opType) && input[0] === first.input[0]);
  const odd = end.find((node) => node !== transform && !keepsAnswer(node, constants));
  if (odd) {
    const cause = `the operator ${printable(odd.opType)} changes what ${first.opType} gives, and cannot be imported`;
    throw errorAt(
      { file },
      cause,
      "Export the model up to its last dense layer or its probabilities, and do the rest after predicting",
    );
  }
  return (
    PROBABILITIES.get(isLinear ? new Attributes(first).text("post_transform", "") : (transform?.opType ?? "")) ??
    "highest"
  );
}

function keepsAnswer(node: NodeProto, constants: ReadonlyMap<string, Constant>): boolean {
  const [left, right] = node.input.map((name) => constants.get(name));
  switch (node.opType) {
    case "Normalizer":
      return new Attributes(node).text("norm", "") === "L1";
    case "Div":
      return !left && !right;
    // The other class's probability.
    case "Sub":
      return left?.values.join() === "1";
    // The name of the class.
    case "ArrayFeatureExtractor":
      return left !== undefined;
    default:
      return ARRANGING.includes(node.opType);
  }
}
