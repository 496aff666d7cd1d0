// One key for each distinct rotation, cut down to the highest level at which it is used. Training and the bootstrap
// share a key where they rotate by the same amount.

import type { LeveledGraph } from "../../ir/ckks.js";
import type { RotationKey } from "../../ir/parameters.js";

export function rotationsOf(program: LeveledGraph): RotationKey[] {
  return mergeKeys(
    program.nodes.flatMap((node) => (node.op === "rotate" ? node.by.map((by) => ({ by, level: node.level })) : [])),
  );
}

export function mergeKeys(...uses: readonly (readonly RotationKey[])[]): RotationKey[] {
  const levels = new Map<number, number>();
  for (const list of uses) {
    for (const { by, level } of list) if (by !== 0) levels.set(by, Math.max(level, levels.get(by) ?? 0));
  }
  return Array.from(levels, ([by, level]) => ({ by, level }));
}
