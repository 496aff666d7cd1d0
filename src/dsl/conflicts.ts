import type { Model } from "../model/model.js";
import { printColumn } from "./compounds.js";
import { code, type Fault, fault, type Span } from "./diagnostics.js";

/** Where a setting was written. */
export interface Entry {
  readonly keyword: Span;
  readonly value: Span;
}

/** Smaller rings have no room for a bootstrap within the 128-bit limit on the modulus. */
const SMALLEST_SECURE_LOG_RING = 16;

/** Settings that would do nothing without another. */
const DEPENDENCIES = [
  ["whiten", "scales principal components", "components", "N"],
  ["damping", "scales principal components", "components", "N"],
  ["sample", "counts the rows that principal components are fitted on", "components", "N"],
  ["bend", "weighs a column's pieces", "pieces", "N"],
  ["bend", "is measured against the damping", "damping", "0.1"],
] as const;

/** Settings that are each fine but do not go together. A rule is silent if a setting that it reads is in doubt. */
export function* findConflicts(
  { network, data, train, crypto }: Model,
  entries: ReadonlyMap<string, Entry>,
  doubtful: ReadonlySet<string>,
): Generator<Fault> {
  const known = (...names: string[]) => !names.some((name) => doubtful.has(name));

  const [steps, epochs] = [entries.get("steps")?.keyword, entries.get("epochs")?.keyword];
  if (steps && epochs) {
    const later = steps.startOffset > epochs.startOffset ? steps : epochs;
    yield fault(later, "`steps` and `epochs` both set the length of training", "Keep one of them.");
  }

  const ring = entries.get("ring");
  const { logRing, security } = crypto;
  if (ring && known("security") && security !== null && logRing !== null && logRing < SMALLEST_SECURE_LOG_RING) {
    yield fault(
      ring.value,
      `ring 2^${logRing} is too small for ${security}-bit security`,
      `Use at least 2^${SMALLEST_SECURE_LOG_RING}, or write \`security none\` to try things out with no protection.`,
    );
  }

  const label = entries.get("label");
  const targets = data.labels.length;
  if (label && known("task") && data.task === "classify" && targets > 1) {
    yield fault(label.value, "several labels are only for regression", "Keep one label, or add `task regress`.");
  }

  const output = entries.get("output");
  if (
    output &&
    !network.autoOutputs &&
    known("output", "label") &&
    data.task === "regress" &&
    targets > 0 &&
    targets !== network.outputs
  ) {
    const message = `regression has one output for each label, but \`output\` is ${network.outputs} and \`label\` lists ${targets}`;
    yield fault(output.value, message, `Write \`output ${targets}\`, or change the labels.`);
  }

  const taskOf = { loss: train.loss === "weighted" && "classify", balance: "classify", transform: "regress" };
  for (const [name, task] of Object.entries(taskOf)) {
    const entry = entries.get(name);
    if (entry && task && task !== data.task && known("task", name)) {
      yield fault(entry.value, `this \`${name}\` is only for \`task ${task}\``, "Remove the line, or change `task`.");
    }
  }

  for (const [name, role, needed, example] of DEPENDENCIES) {
    const entry = entries.get(name);
    if (entry && known(needed) && data[needed] === undefined) {
      yield fault(entry.keyword, `\`${name}\` ${role}`, `Add \`${needed} ${example}\`, or remove it.`);
    }
  }

  const ignore = entries.get("ignore");
  const ignored = new Set(data.ignore);
  const both = data.labels.find((column) => ignored.has(column));
  if (ignore && both !== undefined) {
    const message = `column ${code(printColumn(both))} is both a label and ignored`;
    yield fault(ignore.value, message, "Take it out of `ignore`: a label is never used as a feature.");
  }
}
