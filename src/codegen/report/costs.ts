// What a cycle's instructions amount to: how many there are of each kind, and the part of the time that each takes.

import { type Instruction, multipliesCiphertexts } from "../../ir/ckks.js";
import type { Plan } from "../../ir/plan.js";
import { stopwatch } from "../../planner/cost/time.js";
import { programWork } from "../../planner/cost/workload.js";
import { sum } from "../../support/arrays.js";
import type { Report, TimeKind } from "./types.js";

const TIME_KINDS: Readonly<Record<TimeKind, readonly Instruction["op"][]>> = {
  bootstraps: ["bootstrap"],
  rotations: ["decompose", "rotate", "conjugate"],
  products: ["multiply", "dot", "multiplyPlain", "relinearize"],
  rescales: ["rescale"],
  additions: ["add", "timesI", "timesMonomial"],
};

type Counts = Pick<Report, "bootstrapsPerStep" | "keySwitchesPerStep" | "keyProductsPerStep" | "operationsPerStep">;

function cycleOf({ steps, refresh }: Plan): Instruction[] {
  return [...steps, refresh].flatMap(({ nodes }) => nodes);
}

export function countsPerStep(plan: Plan): Counts {
  const nodes = cycleOf(plan);
  const work = programWork({ nodes, results: [] });
  const perStep = (counts: readonly number[]): number => sum(counts.filter(Boolean)) / plan.steps.length;
  const count = (op: Instruction["op"]): number => perStep(nodes.map((node) => Number(node.op === op)));
  return {
    bootstrapsPerStep: count("bootstrap"),
    keySwitchesPerStep: perStep(work.switches),
    keyProductsPerStep: perStep(work.keyProducts),
    operationsPerStep: {
      additions: count("add"),
      ciphertextProducts: perStep(nodes.map((node) => (multipliesCiphertexts(node) ? node.args.length / 2 : 0))),
      plaintextProducts: count("multiplyPlain"),
      relinearizations: count("relinearize"),
      rescales: count("rescale"),
      rotations: perStep(nodes.map((node) => (node.op === "rotate" ? node.by.filter(Boolean).length : 0))),
      conjugations: count("conjugate"),
    },
  };
}

/** Fractions that add up to 1. */
export function timeShares(plan: Plan): [kind: string, share: number][] {
  const [nodes, time] = [cycleOf(plan), stopwatch(plan.parameters)];
  const total = time(nodes);
  return Object.entries(TIME_KINDS).map(([kind, ops]) => [
    kind,
    time(nodes.filter(({ op }) => ops.includes(op))) / total,
  ]);
}
