// A first model file for some data: a small network, with comments for someone who has never seen one.

import { stat } from "node:fs/promises";
import { basename } from "node:path";
import { inputCount } from "../../data/encode/schema.js";
import { type Choices, type Profile, profileData } from "../../data/profile/profile.js";
import { formatSize } from "../../data/read/resize.js";
import { printColumn } from "../../dsl/compounds.js";
import { quote } from "../../dsl/strings.js";
import { LIMITS } from "../../ir/limits.js";
import type { Plan } from "../../ir/plan.js";
import { automaticRate } from "../../model/defaults.js";
import { DEFAULT_CRYPTO, DEFAULT_TRAIN, type Model } from "../../model/model.js";
import { compileModel } from "../../planner/compile.js";
import { nextPowerOfTwo } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { formatCount, formatSeconds } from "../../support/format.js";
import { errorAt, list, printable } from "../../support/messages.js";
import type { Observer } from "../../support/observer.js";

export interface InitOptions extends Choices, Observer {}

const UNITS = { fewest: 32, most: 128, lastResort: 8 };
const STEPS = { short: 100, long: 300 };
/** With more classes or inputs than this, a short run ends while the loss is still falling fast. */
const SIMPLE = { outputs: 5, inputs: 64 };
/** `rate auto` allows for targets this many deviations out. Unlike features, they are not clipped. */
const ORDINARY_TARGET = 4;
/** Decay for each row of a batch. It grows with the inputs per row of data, up to a cap that lets the weights leave zero. */
const DECAY = { perInput: 2 / 3, most: 0.04 };

/** The text of a model file for the table or images at `path`. */
export async function init(path: string, options: InitOptions = {}): Promise<string> {
  const profile = await profileData(path, options);
  for (const note of profile.notes) options.onNote?.(note);
  if (profile.leftOut.length > 0) {
    const columns = profile.leftOut.map(({ column }) => `column ${printColumn(column)}`);
    options.onNote?.(`${path}: left out ${list(columns, String)}. The model file says why.`);
  }
  const { model, plan } = design(path, profile, options);
  const lines = [
    "# A first model for your data. Lines that start with # are comments. What to do next:",
    "#   blindgrad simulate MODEL --data DATA --holdout 0.2   rehearse without encryption, and score on a fifth of the rows",
    "#   blindgrad plan MODEL                                 see the time and memory that encryption will take",
    "#   blindgrad run MODEL --data DATA --holdout 0.2        train on encrypted data",
    "",
    ...block(`model ${quote(model.name)}`, networkLines(model, profile)),
    ...block("data", dataLines(profile)),
    ...block("train", trainLines(model, plan, profile)),
  ];
  return lines.join("\n");
}

/** A model file may hold hours of someone's tuning. */
export async function requireAbsent(path: string): Promise<void> {
  if ((await stat(path).catch(() => null))?.isFile()) {
    throw new InputError(`${path} exists already. Give another name, or add --force to replace it.`);
  }
}

/** One hidden layer, narrowed until it has a plan. If none has, the planner's remedy goes to the user. */
function design(path: string, profile: Profile, { onNote }: Observer): { model: Model; plan: Plan | null } {
  const { schema } = profile;
  const inputs = inputCount(schema);
  if (inputs > LIMITS.units) {
    const cause = `the columns make ${inputs} inputs, over the limit of ${LIMITS.units}`;
    throw errorAt({ file: path }, cause, "Leave some out with --ignore");
  }
  const outputs = schema.task === "classify" ? schema.label.classes.length : schema.targets.length;
  // The hidden layer must be wide enough to tell all classes apart.
  const widest = Math.min(UNITS.most, Math.max(UNITS.fewest, nextPowerOfTwo(2 * outputs)));
  for (let units = widest; ; units /= 2) {
    const model = modelOf(path, profile, {
      inputs,
      hidden: [{ units, activation: "polyrelu" }],
      outputs,
      bias: true,
    });
    try {
      return { model, plan: compileModel(model).plan };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (units > UNITS.lastResort) continue;
      onNote?.(`Warning: the model needs an edit before it can be planned. ${error.message}`);
      return { model, plan: null };
    }
  }
}

function modelOf(path: string, { settings, farthestTarget }: Profile, network: Model["network"]): Model {
  const simple = network.outputs <= SIMPLE.outputs && network.inputs <= SIMPLE.inputs;
  const batch = Math.min(DEFAULT_TRAIN.batch, settings.rows);
  const decay = batch * Math.min(DECAY.most, (DECAY.perInput * network.inputs) / settings.rows);
  const model: Model = {
    name: basename(path).split(".")[0] || "model",
    network,
    data: settings,
    train: {
      ...DEFAULT_TRAIN,
      batch,
      decay: Number(decay.toPrecision(2)),
      length: { unit: "steps", count: simple ? STEPS.short : STEPS.long },
    },
    crypto: DEFAULT_CRYPTO,
  };
  if (farthestTarget <= ORDINARY_TARGET) return model;
  const rate = Number(((automaticRate(model) * ORDINARY_TARGET) / farthestTarget).toPrecision(2));
  return { ...model, train: { ...model.train, rate } };
}

function block(head: string, lines: readonly string[]): string[] {
  return [`${head} {`, ...lines.map((line) => `  ${line}`), "}", ""];
}

/** Names from the file pass through here, so that none can end the line or steer a terminal. */
function comment(text: string): string {
  return `# ${printable(text)}`;
}

function networkLines({ network }: Model, { schema }: Profile): string[] {
  const numbers = schema.features.filter((feature) => feature.kind === "number").map(({ name }) => name);
  const sources = schema.features.flatMap((feature) => {
    if (feature.kind === "image") return `One input for each pixel of a ${formatSize(feature)} image.`;
    if (feature.kind === "number") return [];
    return `One input for each category of column ${list([feature.name])}: ${list(feature.categories)}.`;
  });
  if (numbers.length > 0) sources.unshift(`One input for each column of numbers: ${list(numbers)}.`);
  return [
    ...sources.map(comment),
    `input ${network.inputs}`,
    comment("A hidden layer. More units or more such lines can learn finer patterns, but each step takes longer."),
    ...network.hidden.map(({ units }) => `dense ${units}`),
    comment(
      schema.task === "classify"
        ? `One score for each class, of which the highest wins: ${list(schema.label.classes)}.`
        : "One output for each quantity to predict.",
    ),
    `output ${network.outputs}`,
  ];
}

function dataLines({ settings: { labels, task, rows, ignore, categorical, image }, leftOut }: Profile): string[] {
  const columns = (setting: string, named: typeof labels, comments: readonly string[]): string[] =>
    named.length === 0 ? [] : [...comments.map(comment), `${setting} ${named.map(printColumn).join(", ")}`];
  const reasons = leftOut.map(({ column, reason }) => `Column ${printColumn(column)} is left out: it is ${reason}.`);
  return [
    ...columns("label", labels, ["What to predict."]),
    comment("`classify` picks one of several classes, and `regress` predicts a quantity."),
    `task ${task}`,
    ...columns("ignore", ignore, reasons),
    ...columns("categorical", categorical, ["These hold codes for categories, not amounts."]),
    ...(image
      ? [comment("Images are brought to this size. `input` is width × height."), `image ${formatSize(image)}`]
      : []),
    comment("The rows that have a label. With this, `epochs` can be planned without the data."),
    `rows ${rows}`,
  ];
}

function trainLines({ train }: Model, plan: Plan | null, { farthestTarget }: Profile): string[] {
  const steps = train.length.count;
  const seconds = plan?.predicted.secondsPerStep;
  const cost = seconds && `about ${formatSeconds(seconds)} each, or ${formatSeconds(seconds * steps)} in all`;
  const outlier = `It is lower than \`rate auto\`, since a label lies ${formatCount(Math.round(farthestTarget), "deviation")} from the mean.`;
  return [
    comment("The rows that one step learns from."),
    `batch ${train.batch}`,
    ...(cost ? [comment(`Encrypted steps are slow: predicted, ${cost}.`)] : []),
    comment("A longer run usually buys a better score, most of all with many rows or classes. To see how much,"),
    comment(`add --steps ${4 * steps} to \`simulate\`; if it is worth the wait, write that number here.`),
    `steps ${steps}`,
    comment("How far a step moves the weights. A higher rate learns sooner, but one too high ruins the run."),
    ...(train.rate === "auto" ? [] : [comment(outlier)]),
    `rate ${train.rate}`,
    comment("Keeps the weights small, so that the model does not learn its rows by heart. More rows need less."),
    `decay ${train.decay}`,
    comment("Fixes the first weights, the order of the rows and the holdout. It has no part in the encryption."),
    `seed ${train.seed}`,
  ];
}
