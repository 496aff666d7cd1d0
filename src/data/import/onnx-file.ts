// An ONNX file's graph, with its constants and attributes as plain numbers.

import { fromBinary } from "@bufbuild/protobuf";
import {
  TensorProto_DataType as DataType,
  type GraphProto,
  ModelProtoSchema,
  type NodeProto,
  type TensorProto,
} from "onnx-buf";
import { errorAt, quote } from "../../support/messages.js";

export interface Constant {
  readonly dims: readonly number[];
  readonly values: readonly number[];
  readonly strings: readonly string[];
}

export function graphIn(bytes: Uint8Array, file: string): GraphProto {
  try {
    const { graph } = fromBinary(ModelProtoSchema, bytes);
    if (graph && graph.node.length > 0) return graph;
  } catch {}
  throw errorAt(
    { file },
    "this is not an ONNX model, or it is damaged",
    "Export it again, with skl2onnx or torch.onnx for example",
  );
}

const RAW: Partial<Record<DataType, [size: number, read: (bytes: Buffer, at: number) => number]>> = {
  [DataType.FLOAT]: [4, (bytes, at) => bytes.readFloatLE(at)],
  [DataType.DOUBLE]: [8, (bytes, at) => bytes.readDoubleLE(at)],
  [DataType.INT32]: [4, (bytes, at) => bytes.readInt32LE(at)],
  [DataType.INT64]: [8, (bytes, at) => Number(bytes.readBigInt64LE(at))],
  [DataType.BOOL]: [1, (bytes, at) => bytes[at]],
};

const textOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString();

export function constantOf(tensor: TensorProto, file: string): Constant {
  const [dims, raw, bytes] = [tensor.dims.map(Number), RAW[tensor.dataType as DataType], Buffer.from(tensor.rawData)];
  const name = quote(tensor.name);
  if (tensor.externalData.length > 0)
    throw errorAt(
      { file },
      `the numbers of ${name} lie in another file`,
      "Save the model as one file, with onnx.save(onnx.load(path), path)",
    );
  if (tensor.dataType === DataType.STRING) return { dims, values: [], strings: tensor.stringData.map(textOf) };
  if (!raw)
    throw errorAt(
      { file },
      `${name} is of the type ${DataType[tensor.dataType] ?? tensor.dataType}`,
      "Export the model in float32",
    );
  const [size, read] = raw;
  const values =
    bytes.length > 0
      ? Array.from({ length: Math.floor(bytes.length / size) }, (_, i) => read(bytes, i * size))
      : [tensor.floatData, tensor.doubleData, tensor.int32Data, tensor.int64Data.map(Number)].flat();
  if (values.length === dims.reduce((a, b) => a * b, 1)) return { dims, values, strings: [] };
  throw errorAt({ file }, `${name} does not have as many numbers as its shape says`, "Export the model again");
}

/** That of a Constant node, which has one attribute. */
export function constantIn(node: NodeProto, file: string): Constant {
  const [attributes, name] = [new Attributes(node), node.attribute[0]?.name ?? ""];
  const tensor = attributes.tensor("value");
  if (tensor) return constantOf(tensor, file);
  if (/^value_(float|int)$/.test(name)) return { dims: [], values: [attributes.number(name, 0)], strings: [] };
  const [values, strings] = [attributes.numbers(name), attributes.texts(name)];
  if (/^value_(float|int|string)s$/.test(name)) return { dims: [values.length + strings.length], values, strings };
  throw errorAt({ file }, `a constant is given as ${quote(name)}`, "Export the model with dense tensors");
}

/** Empty where the node lacks it. */
export class Attributes {
  constructor(readonly node: NodeProto) {}

  numbers(name: string): number[] {
    const found = this.#named(name);
    return found ? [...found.floats, ...found.ints.map(Number)] : [];
  }

  number(name: string, usual: number): number {
    const found = this.#named(name);
    return found ? found.f || Number(found.i) : usual;
  }

  text(name: string, usual: string): string {
    const found = this.#named(name);
    return found ? textOf(found.s) : usual;
  }

  texts(name: string): string[] {
    return this.#named(name)?.strings.map(textOf) ?? [];
  }

  tensor(name: string): TensorProto | undefined {
    return this.#named(name)?.t;
  }

  #named(name: string): NodeProto["attribute"][number] | undefined {
    return this.node.attribute.find((each) => each.name === name);
  }
}
