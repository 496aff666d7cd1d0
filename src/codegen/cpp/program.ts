// A program as C++ functions, one operation a line. native/standalone/machine.h has what they call.

import type { Instruction, Program } from "../../ir/ckks.js";
import { chunks } from "../../support/arrays.js";
import { list, numberLiteral } from "./literals.js";
import type { MaskTable } from "./masks.js";

/** Compilers take more than linear time in a function's length. */
const LINES_A_FUNCTION = 400;

export function programFunctions(name: string, { nodes, results }: Program, masks: MaskTable): string[] {
  const lines = nodes.map((node, id) => {
    const frees = node.frees.length > 0 ? ` m.free(${list(node.frees)});` : "";
    return `m[${id}] = ${call(node, masks)};${frees}  // level ${node.level}`;
  });
  const finish = `m.finish(${list(results.map(({ value }) => value))});`;
  if (lines.length <= LINES_A_FUNCTION) return [definition(name, [...lines, finish])];
  const parts = chunks(lines, LINES_A_FUNCTION).map((body, i) => ({ part: `${name}Part${i + 1}`, body }));
  return [
    ...parts.map(({ part, body }) => definition(part, body)),
    definition(name, [...parts.map(({ part }) => `${part}(m);`), finish]),
  ];
}

function definition(name: string, body: readonly string[]): string {
  return [`void ${name}(Machine& m) {`, ...body.map((line) => `  ${line}`), "}"].join("\n");
}

function call(node: Instruction, masks: MaskTable): string {
  const args = node.args.map((arg) => `m[${arg}]`);
  switch (node.op) {
    case "input":
    case "state":
      return `m.${node.op}(${node.index}, ${node.level})`;
    case "add":
      return `m.engine.add(${list(args)}, ${list(node.times)}, ${numberLiteral(node.constant)})`;
    case "multiplyPlain": {
      const { factor, rate, mask } = node.plain;
      const scalar = `Scalar${list(rate === 0 ? [factor] : [factor, rate])}`;
      return `m.times(${[...args, scalar, ...(mask ? [masks.literal(mask)] : []), node.level].join(", ")})`;
    }
    case "rotate":
      return `m.engine.rotate(${args[0]}, ${list(node.by)})`;
    case "dot":
      return `m.engine.dot(${list(args)})`;
    case "timesMonomial":
      return `m.engine.timesMonomial(${args[0]}, ${node.power})`;
    case "multiply":
    case "decompose":
    case "relinearize":
    case "rescale":
    case "conjugate":
    case "timesI":
    case "bootstrap":
      return `m.engine.${node.op}(${args.join(", ")})`;
  }
}
