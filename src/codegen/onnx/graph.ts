// An ONNX graph under construction. A value is known by its name.

import { create, type MessageInitShape, toBinary } from "@bufbuild/protobuf";
import {
  type AttributeProtoSchema,
  AttributeProto_AttributeType as AttributeType,
  TensorProto_DataType as DataType,
  ModelProtoSchema,
  type NodeProtoSchema,
  type TensorProtoSchema,
  type ValueInfoProtoSchema,
} from "onnx-buf";
import { InputError } from "../../support/errors.js";

export { DataType };
export type Value = string;
/** A dimension is a size, or the name of a size that the caller chooses. */
type Shape = readonly (number | string)[];
/** A number is a whole one. */
type Attributes = Readonly<Record<string, number | readonly number[] | readonly string[]>>;

export const ROWS = "rows";
/** Those of ONNX 1.8, from 2020: old enough for any runtime in use. */
const VERSIONS = { ir: 7n, standard: 13n, ml: 1n };
const ML_DOMAIN = "ai.onnx.ml";

export class OnnxGraph {
  private readonly node: MessageInitShape<typeof NodeProtoSchema>[] = [];
  private readonly initializer: MessageInitShape<typeof TensorProtoSchema>[] = [];
  private readonly inputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];
  private readonly outputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];
  private readonly taken: Set<string>;

  /** Inputs and outputs share one namespace with all other values, which give way to these names. */
  constructor(publicNames: readonly string[]) {
    this.taken = new Set(publicNames);
  }

  input(name: string, type: DataType, shape: Shape, docString: string): Value {
    this.inputs.push({ name, type: tensorType(type, shape), docString });
    return name;
  }

  output(name: string, value: Value, type: DataType, shape: Shape, docString: string): void {
    this.node.push({ opType: "Identity", input: [value], output: [name] });
    this.outputs.push({ name, type: tensorType(type, shape), docString });
  }

  op(opType: string, input: readonly Value[], attributes: Attributes = {}, domain = ""): Value {
    const name = this.fresh(`${opType}_${this.node.length}`);
    const attribute = Object.entries(attributes).map(attributeOf);
    this.node.push({ name, opType, domain, input: [...input], output: [name], attribute });
    return name;
  }

  mlOp(opType: string, input: readonly Value[], attributes: Attributes): Value {
    return this.op(opType, input, attributes, ML_DOMAIN);
  }

  cast(value: Value, to: DataType): Value {
    return this.op("Cast", [value], { to });
  }

  floats(name: string, floatData: number[], shape = [floatData.length]): Value {
    if (!floatData.every((value) => Number.isFinite(Math.fround(value)))) {
      throw new InputError(`The model's ${name} would overflow float32. Train with \`scale standard\` and a \`clip\`.`);
    }
    return this.constant(name, shape, { dataType: DataType.FLOAT, floatData });
  }

  scalar(name: string, value: number): Value {
    return this.floats(name, [value], []);
  }

  doubles(name: string, doubleData: number[]): Value {
    return this.constant(name, [doubleData.length], { dataType: DataType.DOUBLE, doubleData });
  }

  integers(name: string, values: readonly number[], shape = [values.length]): Value {
    return this.constant(name, shape, { dataType: DataType.INT64, int64Data: values.map(BigInt) });
  }

  strings(name: string, values: readonly string[]): Value {
    return this.constant(name, [values.length], { dataType: DataType.STRING, stringData: values.map(utf8) });
  }

  serialise(metadata: Readonly<Record<string, string>>): Uint8Array {
    const { node, initializer, inputs: input, outputs: output } = this;
    const usesMl = node.some(({ domain }) => domain === ML_DOMAIN);
    const model = create(ModelProtoSchema, {
      irVersion: VERSIONS.ir,
      producerName: "blindgrad",
      opsetImport: [{ version: VERSIONS.standard }, ...(usesMl ? [{ domain: ML_DOMAIN, version: VERSIONS.ml }] : [])],
      graph: { name: "model", node, initializer, input, output },
      metadataProps: Object.entries(metadata).map(([key, value]) => ({ key, value })),
    });
    return toBinary(ModelProtoSchema, model);
  }

  private constant(wanted: string, shape: readonly number[], data: MessageInitShape<typeof TensorProtoSchema>): Value {
    const name = this.fresh(wanted);
    this.initializer.push(Object.assign(data, { name, dims: shape.map(BigInt) }));
    return name;
  }

  private fresh(wanted: string): string {
    let name = wanted;
    for (let suffix = this.taken.size; this.taken.has(name); suffix++) name = `${wanted}_${suffix}`;
    this.taken.add(name);
    return name;
  }
}

function tensorType(elemType: DataType, shape: Shape): MessageInitShape<typeof ValueInfoProtoSchema>["type"] {
  const dim = shape.map((size) => ({
    value:
      typeof size === "string"
        ? { case: "dimParam" as const, value: size }
        : { case: "dimValue" as const, value: BigInt(size) },
  }));
  return { value: { case: "tensorType", value: { elemType, shape: { dim } } } };
}

function attributeOf([name, value]: [string, Attributes[string]]): MessageInitShape<typeof AttributeProtoSchema> {
  if (typeof value === "number") return { name, type: AttributeType.INT, i: BigInt(value) };
  return typeof value[0] === "number"
    ? { name, type: AttributeType.INTS, ints: value.map(BigInt) }
    : { name, type: AttributeType.STRINGS, strings: value.map(String).map(utf8) };
}

function utf8(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(text);
}
