// A first model file for some data: a small network, with comments for someone who has never seen one.

import { stat } from "node:fs/promises";
import { basename } from "node:path";
import { inputCount, outputCount } from "../../data/encode/schema.js";
import type { Choices } from "../../data/profile/choices.js";
import type { Facts } from "../../data/profile/facts.js";
import { type Profile, profileData } from "../../data/profile/profile.js";
import { formatSize } from "../../data/read/resize.js";
import { type Data, nameOf, type Row, sourceOf } from "../../data/read/rows.js";
import { readSummaries } from "../../data/summary/format.js";
import { profileSummaries } from "../../data/summary/profile.js";
import { layer, printColumn } from "../../dsl/compounds.js";
import { settingNamed } from "../../dsl/settings.js";
import { quote } from "../../dsl/strings.js";
import { LIMITS } from "../../ir/limits.js";
import { DEFAULT_CRYPTO, DEFAULT_TRAIN, type Model } from "../../model/model.js";
import { type Price, runSeconds, stepsWithin } from "../../planner/candidate.js";
import { InputError } from "../../support/errors.js";
import { formatSeconds } from "../../support/format.js";
import { errorAt, list, printable } from "../../support/messages.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { encodingFor, sizeFor, trainingFor } from "./recipe.js";
import { PlanCache, withSteps } from "./tune/budget.js";

export interface InitOptions extends Choices, Observer {
  /** The time that the encrypted training may take, as predicted for the reference machine. */
  readonly minutes?: number;
}

const DEFAULT_MINUTES = 5;
/** With fewer steps than this, a smaller network or batch does better. */
const FEWEST_STEPS = 70;
/** Another owner's rows, or a holdout, may give a slightly dearer plan. */
const MARGIN = 0.97;
const SMALLEST = { batch: 64, units: 8 };

/** The path of a table or of images, rows, or the path of each owner's summary. */
export type InitSource = string | readonly Row[] | { readonly summary: string | readonly string[] };

/** The text of a model file. */
export async function init(source: InitSource, options: InitOptions = {}): Promise<string> {
  const report = progressReporter(options, "Studying the data");
  report(0, 3);
  const summaries: string | readonly string[] | undefined = Object(source).summary;
  const table = summaries === undefined ? sourceOf(source as Data) : null;
  const path = table === null ? [summaries].flat().join(" and ") : nameOf(table);
  const plain = await (table === null ? ofSummaries(summaries ?? [], options) : profileData(table, options));
  report(1, 3);
  const { settings, facts, schema } = plain;
  const encoded = plain.refit({ ...encodingFor(settings, facts, outputCount(schema)), rows: facts.rows });
  const profile = encoded.withLogIfItHelps().withPiecesIfTheyHelp();
  report(2, 3);
  for (const note of new Set([...plain.notes, ...profile.notes])) options.onNote?.(note);
  if (profile.leftOut.length > 0) {
    const columns = profile.leftOut.map(({ column }) => `column ${printColumn(column)}`);
    options.onNote?.(`${path}: left out ${list(columns, String)}. The model file says why.`);
  }
  const { model, price } = design(
    table === null ? "model" : path,
    profile,
    { ...profile.facts, kind: facts.kind },
    options,
  );
  report(3, 3);
  const lines = [
    "# A first model for your data. Lines that start with # are comments. What to do next:",
    ...(table === null ? STEPS_WITH_SUMMARIES : STEPS_WITH_ROWS),
    "",
    ...block(`model ${quote(model.name)}`, networkLines(model, profile)),
    ...block("data", [...dataLines(profile), ...commentedSettings(model, ENCODING)]),
    ...block("train", trainLines(model, price)),
  ];
  return lines.join("\n");
}

const STEPS_WITH_ROWS = [
  "#   blindgrad simulate MODEL --data DATA --holdout 0.2      rehearse without encryption, and score on a fifth of the rows",
  "#   blindgrad tune MODEL --data DATA --minutes 5 -o MODEL   look for better settings",
  "#   blindgrad plan MODEL                                    see the time and memory that encryption will take",
  "#   blindgrad run MODEL --data DATA --holdout 0.2           train on encrypted data",
];
const STEPS_WITH_SUMMARIES = [
  "#   blindgrad plan MODEL                              see the time and memory that encryption will take",
  "#   blindgrad keygen MODEL --summary FILES -o KEYS    make the keys, from the same summaries",
];

async function ofSummaries(paths: string | readonly string[], options: InitOptions): Promise<Profile> {
  const { label, labels, keep, categorical, task, absent, sheet, encoding, calendar, ignore = [] } = options;
  const settled = { label, labels, keep, categorical, task, absent, sheet, encoding, calendar };
  const [stray] = Object.entries(settled).find(([, value]) => value !== undefined) ?? [];
  if (stray) throw new InputError(`The summaries have settled --${stray}. Each owner gives it to \`summary\`.`);
  return profileSummaries(
    await readSummaries(paths),
    ignore.flatMap((entry) => entry.split(",").map((name) => name.trim())),
  );
}

/** Refuses to overwrite a model file, which may hold hours of someone's tuning. */
export async function requireAbsent(path: string): Promise<void> {
  if ((await stat(path).catch(() => null))?.isFile()) {
    throw new InputError(`${path} exists already. Give another name, or add --force to replace it.`);
  }
}

/** One hidden layer, as large as the time allows. If nothing has a plan, the user is told why. */
function design(
  path: string,
  profile: Profile,
  facts: Facts,
  options: InitOptions,
): { model: Model; price: Price | null } {
  const [{ schema, settings }, { onNote, minutes = DEFAULT_MINUTES }] = [profile, options];
  const edges = {
    inputs: inputCount(schema),
    outputs: outputCount(schema),
    autoInputs: true,
    autoOutputs: true,
  } as const;
  if (edges.inputs > LIMITS.units) {
    const cause = `the columns make ${edges.inputs} inputs, over the limit of ${LIMITS.units}`;
    throw errorAt({ file: path }, cause, "Leave some out with --ignore");
  }
  const bare: Model = {
    name: basename(path).split(".")[0] || "model",
    network: { ...edges, hidden: [], bias: true },
    data: settings,
    train: { ...DEFAULT_TRAIN, owners: "mixed" },
    crypto: DEFAULT_CRYPTO,
  };
  const [plans, encoded] = [new PlanCache(), { schema, explained: profile.explained() }];
  let { units, batch } = sizeFor(bare, facts);
  for (;;) {
    const model = trainingFor(bare, encoded, facts, { units, batch });
    // More time than the default buys more steps than the recipe's.
    const wanted = Math.ceil(model.train.length.count * Math.max(1, minutes / DEFAULT_MINUTES));
    const price = plans.exactly(withSteps(model, wanted))?.chosen;
    const steps = price ? Math.min(wanted, stepsWithin(price, MARGIN * 60 * minutes)) : 0;
    const shrinks = steps < FEWEST_STEPS && (batch > SMALLEST.batch || units > 2 * Math.max(16, edges.outputs));
    if (price && !shrinks) return { model: withSteps(model, Math.max(1, steps)), price };
    if (units > 2 * Math.max(16, edges.outputs)) units = Math.ceil(units / 2);
    else if (batch > SMALLEST.batch) batch = Math.ceil(batch / 2);
    else if (units > SMALLEST.units) units = Math.ceil(units / 2);
    else {
      onNote?.(`Warning: the model needs an edit before it can be planned. ${plans.refusal?.message}`);
      return { model, price: null };
    }
  }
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
    if (feature.kind === "image") return `From the pixels of a ${formatSize(feature)} image.`;
    if (feature.kind === "number") return [];
    return `From the categories of column ${list([feature.name])}: ${list(feature.categories)}.`;
  });
  if (numbers.length > 0) sources.unshift(`From columns of numbers: ${list(numbers)}.`);
  return [
    ...sources.map(comment),
    comment("`auto` takes a width from the data. The number after it is what this file gave, for `plan`."),
    `input auto ${network.inputs}`,
    comment("A hidden layer. More units or more such lines can learn finer patterns, but each step takes longer."),
    ...network.hidden.map((hidden) => `dense ${layer.print(hidden)}`),
    comment(
      schema.task === "classify"
        ? `One score for each class, of which the highest wins: ${list(schema.label.classes)}.`
        : "One output for each quantity to predict.",
    ),
    `output auto ${network.outputs}`,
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
    ...(image ? [comment("Images are brought to this size."), `image ${formatSize(image)}`] : []),
    comment("The rows that have a label. With this, `epochs` can be planned without the data."),
    `rows ${rows}`,
  ];
}

const ENCODING = {
  sheet: "The sheet to read in a workbook.",
  encoding: "How to read text that is not Unicode.",
  absent: "These cells are missing, and so are empty ones.",
  units: "These are read as numbers, without their currency, percent sign or unit.",
  dates: "These are read as days since 1970.",
  calendar: "Whether 01/02/2024 has the day (dmy) or the month (mdy) first.",
  scale: "Numbers are standardised without the cells that lie far from all others, such as typos.",
  missing: "A missing number becomes the mean, and one more input says that it was missing.",
  rare: "Categories with fewer rows than this share one input.",
  pieces: "Cuts each column of numbers into this many ranges, each with a slope of its own.",
  components: "Keeps at most this many mixtures of the columns: those that vary most. Fewer make a step faster.",
  whiten: "From 0 to 1, how far those mixtures are brought to one size. That lets training take fewer steps.",
  damping: "Mixtures that vary less than this stay small. More of it keeps the model nearer a linear one.",
  bend: "How much those slopes may differ. Less keeps a column's effect nearer a straight line.",
  sample: "The most rows that the mixtures are found from.",
  length: "Keeps any row from being far larger than the others, so that a bold rate is safe.",
  transform: "The label has a long tail, so its logarithm is learnt. Predictions are means, in its own units.",
  weigh: "If you add `balance on` for a rare class, it changes the answers and leaves the training as it is.",
};

const TRAINING = {
  schedule: "The rate rises over the first tenth of the steps, and then falls to zero.",
  momentum: "How much of its last move a weight keeps.",
  loss: "With many classes, the error at a row's true class counts this many times more.",
  boost: "The hidden layer learns at this many times the rate.",
  initial: "Scales the first weights: the hidden layer's, then the output's.",
};

/** The lines for those settings in `reasons` that the model has, each under a comment that gives its reason. */
function commentedSettings(model: Model, reasons: Readonly<Record<string, string>>): string[] {
  return Object.entries(reasons).flatMap(([name, reason]) =>
    (settingNamed(name)?.print(model) ?? []).flatMap((value) => [comment(reason), `${name} ${value}`]),
  );
}

function trainLines(model: Model, price: Price | null): string[] {
  const { train } = model;
  const steps = train.length.count;
  const seconds = price && runSeconds(price, steps);
  const cost = seconds && `about ${formatSeconds(seconds / steps)} each, or ${formatSeconds(seconds)} in all`;
  return [
    comment("The rows that one step learns from."),
    `batch ${train.batch}`,
    comment("With several owners, every step draws on all of them. `apart` makes each upload a little smaller."),
    `owners ${train.owners}`,
    ...(cost
      ? [comment(`Encrypted steps are slow. As \`init\` wrote this file, they were predicted at ${cost}.`)]
      : []),
    `steps ${steps}`,
    comment("How far a step moves the weights. A higher rate learns sooner, but one too high ruins the run."),
    `rate ${train.rate}`,
    ...commentedSettings(model, TRAINING),
    comment("Keeps the weights small, so that the model does not learn its rows by heart. More rows need less."),
    `decay ${train.decay}`,
    comment("Fixes the first weights, the order of the rows and the holdout. It has no part in the encryption."),
    `seed ${train.seed}`,
  ];
}
