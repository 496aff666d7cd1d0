// The facts of a plan, as plain data for `plan --json` and the text report.

import { sum } from "../arrays.js";
import { formatBytes, formatCount, formatSeconds, formatTable } from "../format.js";
import { modulusBits } from "../ir/parameters.js";
import type { Plan, Prediction } from "../ir/plan.js";

export interface Report {
  readonly name: string;
  readonly steps: number;
  readonly ringDimension: number;
  readonly logQP: number;
  readonly securityBits: number | null;
  readonly levelsPerStep: number;
  readonly stepsPerBootstrap: number;
  readonly bootstrapsPerStep: number;
  readonly keySwitchesPerStep: number;
  readonly rotationKeys: number;
  readonly predicted: Prediction;
}

export function reportOf(plan: Plan): Report {
  const instructions = [...plan.steps, plan.refresh].flatMap(({ nodes }) => nodes);
  const keySwitches = instructions.map((node) =>
    node.op === "rotate"
      ? node.by.filter(Boolean).length
      : Number(node.op === "relinearize" || node.op === "conjugate"),
  );
  return {
    name: plan.name,
    steps: plan.training.steps,
    ringDimension: 2 ** plan.parameters.logRing,
    logQP: modulusBits(plan.parameters),
    securityBits: plan.parameters.security,
    levelsPerStep: plan.levelsPerStep,
    stepsPerBootstrap: plan.steps.length,
    bootstrapsPerStep: instructions.filter(({ op }) => op === "bootstrap").length / plan.steps.length,
    keySwitchesPerStep: sum(keySwitches) / plan.steps.length,
    rotationKeys: plan.rotationKeys.length,
    predicted: plan.predicted,
  };
}

export function reportText(report: Report): string {
  const { predicted } = report;
  const rows = [
    ["Security", report.securityBits === null ? "none" : `${report.securityBits} bits`],
    ["Ring", `${report.ringDimension}, with a modulus of ${report.logQP} bits`],
    ["A step", `${formatCount(report.levelsPerStep, "level")}, ${report.keySwitchesPerStep} key switches`],
    ["Bootstraps", `${report.bootstrapsPerStep} a step`],
    ["Keys", `${report.rotationKeys} for rotations; ${formatBytes(predicted.keyBytes)} in all`],
    [
      "Predicted time",
      `${formatSeconds(predicted.secondsPerStep)} a step, ${formatSeconds(predicted.secondsPerStep * report.steps)} in all`,
    ],
    ["Predicted memory", formatBytes(predicted.peakBytes)],
    ["Predicted precision", `${predicted.precisionBits} bits`],
    ["Upload", `${formatBytes(predicted.uploadBytesPerRow)} a row`],
  ];
  return `${formatTable(rows).join("\n")}\n`;
}
