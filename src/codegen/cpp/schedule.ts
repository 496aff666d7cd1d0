// schedule.cpp, the one file of the project that depends on the plan. native/standalone/plan.h declares what it defines.

import type { FourierStage, Parameters } from "../../ir/parameters.js";
import type { Plan, Training } from "../../ir/plan.js";
import { batchesPerCiphertext } from "../../ir/plan.js";
import { codecOf } from "../../packing/packings.js";
import { placeRunsOf } from "../../runtime/assemble.js";
import { type EvaluationKeySpec, evaluationKeys } from "../../runtime/openfhe/backend.js";
import { schedulePeriod } from "../../runtime/schedule.js";
import { fingerprint } from "../../store/header.js";
import { planFileText } from "../../store/plan-file.js";
import { planVersion } from "../../store/plan-version.js";
import { list, numberLiteral, stringLiteral } from "./literals.js";
import { MaskTable } from "./masks.js";
import { programFunctions } from "./program.js";

type Field = readonly [name: string, value: string | number | boolean];

export function scheduleSource(plan: Plan): string {
  const codec = codecOf(plan);
  const masks = new MaskTable(codec);
  const steps = plan.steps.map((program, i) => ({ name: `step${i + 1}`, program }));
  const functions = [...steps, { name: "refresh", program: plan.refresh }].flatMap(({ name, program }) =>
    programFunctions(name, program, masks),
  );
  const fields: Field[] = [
    ["name", stringLiteral(plan.name)],
    ["fingerprint", stringLiteral(fingerprint(Buffer.from(planFileText(plan))))],
    ["version", planVersion(plan)],
    ["parameters", parametersOf(plan.parameters)],
    ["training", trainingOf(plan.training)],
    ["lanes", list([codec.lanes.count, codec.lanes.slots])],
    ["peakBytes", plan.predicted.peakBytes],
    ["evaluationKeys", block(evaluationKeys(plan.rotationKeys).map(keyOf))],
    ["batchesPerCiphertext", batchesPerCiphertext(plan)],
    ["inputLevels", list(plan.inputs.map(({ level }) => level))],
    ["inputRuns", block(placeRunsOf(plan).map((runs) => list(runs.map(list))))],
    ["stateLevels", list(plan.state.map(({ level }) => level))],
    ["steps", list(steps.map(({ name }) => name))],
    ["refresh", "refresh"],
  ];
  return `// Written by \`blindgrad compile --emit cpp\`. m[n] is the value that \`--emit ir\` calls %n.
#include "machine.h"

namespace blindgrad {
namespace {

${[masks.definitions().join("\n"), ...functions].join("\n\n")}

}  // namespace

const Plan kPlan${record(fields)};

}  // namespace blindgrad
`;
}

function parametersOf(parameters: Parameters): string {
  const { security, logRing, depth, scaleBits, correction, digits, bootstrap } = parameters;
  const stages = (each: readonly FourierStage[]): string =>
    list(each.map(({ layers, babySteps }) => list([layers, babySteps])));
  return record([
    ["secure", security !== null],
    ...Object.entries({ logRing, depth, scaleBits, correction, digits }),
    ["bootstrap", list([bootstrap.slots, stages(bootstrap.toSlots), stages(bootstrap.toCoefficients)])],
    ["primeBits", list(parameters.primeBits ?? [])],
    ["auxiliaryBits", list(parameters.auxiliaryBits ?? [])],
    ["parties", parameters.parties ?? 1],
  ]);
}

function trainingOf(training: Training): string {
  const { batch, steps, rate, seed } = training;
  const [period, warmup] = [schedulePeriod(training) ?? 0, training.schedule.kind === "warmup"];
  return record(Object.entries({ batch, steps, rate, period, warmup, seed }));
}

function keyOf(key: EvaluationKeySpec): string {
  const kind = `KeyKind::${key.kind[0].toUpperCase()}${key.kind.slice(1)}`;
  return list(key.kind === "rotation" ? [kind, key.by, key.level] : [kind]);
}

function record(fields: readonly Field[]): string {
  return block(
    fields.map(([name, value]) => `/* ${name} */ ${typeof value === "number" ? numberLiteral(value) : value}`),
  );
}

function block(items: readonly string[]): string {
  return `{\n${items.map((item) => `${item.replace(/^/gm, "    ")},\n`).join("")}}`;
}
