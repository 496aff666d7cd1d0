// The grid graph, masks and pieces as `--emit ir` shows them.

import { callText, plainFactors, quoted, sumText } from "../../ir/text.js";
import type { Extent, GridNode } from "./grid/grid.js";
import type { InputLayout, TileMask, TilePiece } from "./plan.js";

export function describeGrid(node: GridNode): string {
  const body = (): string => {
    if (node.op === "input" || node.op === "state") return `${node.op} ${quoted(node.name)}`;
    if (node.op === "sum") return sumText(node, node.times, node.constant);
    if (node.op === "reduce") return `${callText(node)} over ${node.axis}`;
    if (node.op !== "product") return callText(node);
    const { factor, rate, mask } = node.coefficient;
    return [...node.args.map((arg) => `%${arg}`), ...plainFactors(factor, rate, mask && "mask")].join(" · ");
  };
  return `${body()} : ${describeExtent(node.extent)}`;
}

function describeExtent({ lanes, rows, columns }: Extent): string {
  return [lanes ? "lanes" : "*", rows ?? "*", columns ?? "*"].join("×");
}

export function describeMask({ rows, columns, firstSample, diagonal, turn, stripes }: TileMask): string {
  const parts = [`${rows}×${columns}`];
  if (firstSample !== undefined) parts.push(`samples from ${firstSample}`);
  if (diagonal !== undefined) parts.push(`diagonal ${diagonal}`);
  if (turn) parts.push(`turn ${turn.index} of ${turn.of}`);
  if (stripes) parts.push(`stripe ${stripes.index} of ${stripes.of}, ${stripes.width} ${stripes.axis} wide`);
  return `mask(${parts.join(", ")})`;
}

export function describeInput({ period, pieces }: InputLayout): string {
  if (period === 1) return describePiece(pieces[0]);
  return pieces.map((piece) => `${describePiece(piece)} at ${piece.offset}, ${piece.phase} of ${period}`).join("; ");
}

export function describePiece({ name, index }: TilePiece): string {
  return `${quoted(name)}[${index.lanes}, ${index.rows}, ${index.columns}]`;
}
