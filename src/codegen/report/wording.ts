// The report in words, shared by the text and the page. The reader may know no cryptography.

import { packingNamed } from "../../packing/packings.js";
import { formatBytes, formatCount, formatKernels, formatSeconds } from "../../support/format.js";
import type { Report } from "./types.js";

export type Fact = readonly [label: string, text: string];
export type Answer = readonly [label: string, figure: string, detail: string];
/** The first row holds the headings. */
export type Table = readonly (readonly string[])[];

export function formatPercent(share: number): string {
  return share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;
}

/** Averages over a cycle need not be whole. */
function average(count: number, noun: string): string {
  return formatCount(Number(count.toFixed(2)), noun);
}

export function trainingSummary({ steps, batch, rate, packing }: Report): string {
  const baseline = packing === "paper" ? ", on the paper's schedule" : "";
  return `${formatCount(steps, "step")} of ${formatCount(batch, "row")} at rate ${rate}${baseline}`;
}

export function answers({ predicted, securityBits, memoryLimitBytes, upload, layout }: Report): Answer[] {
  const error = (2 ** -predicted.precisionBits).toLocaleString("en", { maximumSignificantDigits: 1 });
  const row = formatBytes(predicted.uploadBytesPerRow);
  const faster =
    upload === "compact" && packingNamed(layout).hasFastUpload
      ? '; with "upload fast", larger but faster to train on'
      : "";
  return [
    ["Predicted time", formatSeconds(predicted.totalSeconds), `${formatSeconds(predicted.secondsPerStep)} a step`],
    ["Predicted memory", formatBytes(predicted.peakBytes), `at its peak, of ${formatBytes(memoryLimitBytes)} allowed`],
    securityBits === null
      ? ["Security", "NONE", "only for trying things"]
      : ["Security", `${securityBits} bits`, "the usual standard"],
    ["Predicted precision", `${predicted.precisionBits} bits`, `weights end within about ${error} of exact training`],
    predicted.uploadBytes === null
      ? ["Predicted upload", row, `for each row of data${faster}`]
      : ["Predicted upload", formatBytes(predicted.uploadBytes), `in all, at ${row} a row${faster}`],
  ];
}

/** How far to trust the predictions. */
export function caveats({ predicted: { basis, timeScale, kernels }, ringDimension, layoutNote }: Report): string[] {
  const ring = `ring 2^${Math.log2(ringDimension)}`;
  return [
    "Times leave out making keys and encrypting.",
    timeScale === null
      ? `They are for the reference machine, ${formatKernels(kernels)}; \`blindgrad calibrate\` scales them to yours.`
      : `They are calibrated, ${formatKernels(kernels)}: this machine takes ${Number(timeScale.toPrecision(3))} times as long as the reference.`,
    ...{
      fitted: [],
      extrapolated: [`Figures for ${ring} are extrapolated from measurements at 2^16.`],
      "scaled-down": [`Figures for ${ring} are scaled down from 2^16, and only rough.`],
    }[basis],
    ...(layoutNote === null ? [] : [layoutNote]),
  ];
}

export const ALTERNATIVES_EXPLAINED = "To get one of these plans, put its `memory` line in the model's `crypto` block.";

export const LEVELS_EXPLAINED =
  "Each multiplication of encrypted numbers uses up a level, and a slow operation, the bootstrap, gives levels back.";

/** The largest first. */
export function timeParts({ predicted }: Report): { kind: string; seconds: number; share: number }[] {
  return Object.entries(predicted.secondsPerStepByKind)
    .map(([kind, seconds]) => ({ kind, seconds, share: seconds / predicted.secondsPerStep }))
    .sort((a, b) => b.seconds - a.seconds);
}

export function details(report: Report): Fact[] {
  const { parameters, tile, predicted, operationsPerStep: operations } = report;
  const work = [
    average(operations.ciphertextProducts + operations.plaintextProducts, "product"),
    average(operations.rotations, "rotation"),
    average(operations.additions, "addition"),
    average(operations.rescales, "rescale"),
  ];
  return [
    ["Bootstraps", describeBootstraps(report)],
    [
      "A step",
      `${formatCount(report.levelsPerStep, "level")}; ${work.join(", ")}; ` +
        `${Number(report.keySwitchesPerStep.toFixed(2))} key switches with ${average(report.keyProductsPerStep, "key product")}`,
    ],
    [
      "Keys",
      `${formatBytes(predicted.keyBytes)} predicted, of which ${formatCount(report.rotationKeys, "rotation key")} ` +
        `take ${formatBytes(predicted.rotationKeyBytes)}`,
    ],
    [
      "Parameters",
      `ring 2^${Math.log2(report.ringDimension)}, ${report.logQP}-bit modulus, ${parameters.levels} levels, ` +
        `${parameters.scaleBits}-bit scale, ${parameters.digits} digits`,
    ],
    packingNamed(report.layout).summarize(tile),
  ];
}

function describeBootstraps({ bootstrap, bootstrapsPerStep, stepsPerBootstrap }: Report): string {
  const { slots, levelBudget, iterations, insideStep, packingLevels, predictedBits, wantedBits } = bootstrap;
  const count = Math.round((bootstrapsPerStep * stepsPerBootstrap) / iterations);
  const cycle = stepsPerBootstrap === 1 ? "step" : `${stepsPerBootstrap} steps`;
  return (
    `${count} every ${cycle}, ${insideStep ? "some" : "none"} inside a step; ${formatCount(slots, "slot")}, ` +
    `level budgets ${levelBudget.toSlots} and ${levelBudget.toCoefficients}, ${formatCount(iterations, "iteration")}, ` +
    `${formatCount(packingLevels, "level")} for packing; each keeps a predicted ${predictedBits.toFixed(1)} bits ` +
    `(${wantedBits} wanted)`
  );
}

export function layerTable({ layers }: Report): Table {
  const rows = layers.map((layer) => [layer.name, `${layer.inputs} → ${layer.units}`, layer.format, `${layer.tiles}`]);
  const counted = layers.some(({ format }) => format === "diagonals") ? "Diagonals" : "Tiles";
  return [["Layer", "Shape", "Format", counted], ...rows];
}

export function depthTable({ blocks }: Report): Table {
  const rows = blocks.map(({ name, levels, paperLevels, backpropLevels }) =>
    [name, levels, paperLevels, backpropLevels ?? "-"].map(String),
  );
  return [["Levels by block", "This plan", "Paper", "Backprop"], ...rows];
}

export function alternativeTable({ alternatives }: Report): Table {
  const rows = alternatives.map(({ setting, predicted }) => [
    setting,
    `${formatSeconds(predicted.totalSeconds)} (${formatSeconds(predicted.secondsPerStep)} a step)`,
    formatBytes(predicted.peakBytes),
  ]);
  return [["Other plans", "Predicted time", "Predicted memory"], ...rows];
}

export function workersSummary({ distributed }: Report): string {
  const { shares, pays, trafficBytesPerStep, criticalPathSecondsPerStep } = distributed;
  if (!pays) return "One machine is better: workers divide the rows, and this batch has too little work in them";
  return (
    `A batch's rows go out in ${formatCount(shares, "part")}. Two workers are predicted to move ${formatBytes(trafficBytesPerStep)} a step, ` +
    `and no number of them takes under ${formatSeconds(criticalPathSecondsPerStep)}`
  );
}

export function workersFact(report: Report): Fact {
  const speedUps = report.distributed.byWorkers.map(
    ({ workers, speedUp }) => `${workers}:\u00a0${speedUp.toFixed(1)}×`,
  );
  return ["Workers", `${workersSummary(report)}. ${speedUps.join(", ")} (predicted)`];
}

export function workersTable({ distributed }: Report): Table {
  const rows = distributed.byWorkers.map(({ workers, secondsPerStep, speedUp, trafficBytesPerSecond }) => [
    `${workers}`,
    formatSeconds(secondsPerStep),
    `${speedUp.toFixed(1)}×`,
    `${formatBytes(trafficBytesPerSecond)}/s`,
  ]);
  return [["Workers", "Predicted step", "Predicted speed-up", "Predicted traffic"], ...rows];
}
