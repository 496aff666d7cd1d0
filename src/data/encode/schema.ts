import { z } from "zod";
import { LIMITS } from "../../ir/limits.js";
import { sum } from "../../support/arrays.js";

const distinct = (names: readonly string[]): boolean => new Set(names).size === names.length;

const Name = z.string().min(1);
const Names = z.array(Name).max(LIMITS.categories).refine(distinct, "a name is repeated");
const statistics = { mean: z.number(), deviation: z.number().positive() };

const rising = (values: readonly number[]): boolean => values.every((value, i) => i === 0 || value > values[i - 1]);

/** How a column writes its numbers. Dates count days from 1970, and `ymd` takes only those that leave no doubt. */
export const Notation = z.union([
  z.strictObject({ unit: z.string(), decimal: z.enum([".", ","]).optional() }),
  z.strictObject({ date: z.enum(["ymd", "dmy", "mdy"]) }),
]);

/** Names that are numerals match only as they are spelled: 0071 is not 071. */
const Verbatim = z.literal(true).optional();

const NumberFeature = z.strictObject({
  kind: z.literal("number"),
  name: Name,
  ...statistics,
  notation: Notation.optional(),
  /** In place of the scaled number, one input for each two neighbours: 0 up to the first, rising to 1 at the second. */
  cuts: z.array(z.number()).min(2).max(LIMITS.categories).refine(rising, "the cuts must rise").optional(),
  /** One more input, which is 1 where the cell is missing. */
  flag: z.literal(true).optional(),
  /** Codes such as 99999, which count as missing. */
  unknown: z.array(z.number()).min(1).max(LIMITS.categories).optional(),
});
/** One 0/1 input a category, in this order, never scaled or clipped. A missing or unlisted one is all zeros. */
const CategoryFeature = z.strictObject({
  kind: z.literal("category"),
  name: Name,
  categories: Names,
  /** One more input, which is 1 where all the others are 0. */
  pooled: z.literal(true).optional(),
  verbatim: Verbatim,
});
/** One input a pixel, row after row: its byte over 255, resized by area to this size, then treated as a number. */
const ImageFeature = z.strictObject({
  kind: z.literal("image"),
  width: z.int().min(1).max(LIMITS.units),
  height: z.int().min(1).max(LIMITS.units),
  ...statistics,
});
const Feature = z.discriminatedUnion("kind", [NumberFeature, CategoryFeature, ImageFeature]);
/** Trained as (value - mean) / deviation, whatever `scale` and `clip` say. */
const Target = z.strictObject({
  name: Name,
  ...statistics,
  notation: Notation.optional(),
  /** The value is first replaced by asinh(value / logUnit), a logarithm that also takes zero and what lies below. */
  logUnit: z.number().positive().optional(),
  /** Undoing a logarithm gives a typical value. This factor makes it a mean (after Duan, 1983). */
  smearing: z.number().positive().optional(),
});
/** Input k is Σ (x[i] - centre[i]) · axes[k][i] over what the features make, clipped unless rows have a `length`. */
const Projection = z.strictObject({
  centre: z.array(z.number()),
  axes: z.array(z.array(z.number())).min(1).max(LIMITS.components),
});

/** A row of inputs whose root mean square is over `rms` is scaled to that. With `equal`, so is any other but zero. */
const Length = z.strictObject({
  rms: z.number().positive(),
  equal: z.literal(true).optional(),
  /** In place of the whole row, each of these runs of inputs is held to an `rms` of its own. Each is one owner's. */
  parts: z
    .array(z.strictObject({ inputs: z.int().min(1), rms: z.number().positive() }))
    .min(1)
    .optional(),
});

const inputEncoding = {
  features: z.array(Feature).min(1).max(LIMITS.columns),
  /** `standard` makes a number (value - mean) / deviation. Under `none` the mean only fills missing cells. */
  scale: z.enum(["standard", "none"]),
  /** Bounds numbers to ±clip after scaling. */
  clip: z.number().positive().nullable(),
  /** `mean` fills a missing number with its mean. `drop` leaves out a row that lacks any feature. */
  missing: z.enum(["mean", "drop"]),
  projection: Projection.optional(),
  length: Length.optional(),
  sheet: z.string().optional(),
  encoding: z.string().optional(),
  /** What stands for a missing cell beside an empty one, in place of the usual words. */
  absent: z.array(z.string()).max(LIMITS.categories).optional(),
};

/**
 * How rows become numbers. Users store this JSON and write it by hand, so a key never changes its name or meaning,
 * and a new key needs a default. Names from the data are values, never keys, which makes `__proto__` harmless.
 */
export const Schema = z
  .discriminatedUnion("task", [
    z.strictObject({
      task: z.literal("classify"),
      ...inputEncoding,
      label: z
        .strictObject({
          name: Name,
          classes: Names.min(2),
          verbatim: Verbatim,
          /** How much a row of each class counts in training. */
          weights: z.array(z.number().positive()).optional(),
          /** The answer is the class whose probability, times this, is the highest. */
          answerWeights: z.array(z.number().positive()).optional(),
          /** Of an imported model: its probabilities are the softmax of this many times the scores. */
          softmax: z.number().positive().optional(),
        })
        .refine(
          ({ classes, weights, answerWeights }) =>
            [weights, answerWeights].every((each) => !each || each.length === classes.length),
          "give one weight for each class",
        ),
    }),
    z.strictObject({ task: z.literal("regress"), ...inputEncoding, targets: z.array(Target).min(1) }),
  ])
  .refine(
    (schema) => {
      const labels = schema.task === "classify" ? [schema.label] : schema.targets;
      return distinct([...columnsOf(schema.features), ...labels].map(({ name }) => name));
    },
    { message: "a column is named twice" },
  )
  .refine(
    (schema) => schema.task === "classify" || schema.targets.every(({ smearing, logUnit }) => !smearing || logUnit),
    "a target with a smearing needs a logUnit",
  )
  .refine(({ features }) => features.length === 1 || !imageOf(features), "an image must be the only feature")
  .refine(({ features, projection }) => {
    const rows = projection ? [projection.centre, ...projection.axes] : [];
    return rows.every(({ length }) => length === featureCount(features));
  }, "the projection needs one number for each input that the features make")
  .refine(
    ({ features, projection, length }) =>
      !length?.parts ||
      sum(length.parts.map(({ inputs }) => inputs)) === (projection?.axes.length ?? featureCount(features)),
    "the parts of the length must add up to the inputs",
  );

export type Schema = z.infer<typeof Schema>;
export type Feature = z.infer<typeof Feature>;
export type ImageFeature = z.infer<typeof ImageFeature>;
export type NumberFeature = z.infer<typeof NumberFeature>;
export type CategoryFeature = z.infer<typeof CategoryFeature>;
export type Notation = z.infer<typeof Notation>;
export type Projection = z.infer<typeof Projection>;
export type Length = z.infer<typeof Length>;
export type Label = Extract<Schema, { task: "classify" }>["label"];
export type Target = z.infer<typeof Target>;

export function imageOf(features: readonly Feature[]): ImageFeature | undefined {
  return features.find((feature) => feature.kind === "image");
}

/** The features that are columns of a table. */
export function columnsOf(features: readonly Feature[]): Exclude<Feature, ImageFeature>[] {
  return features.filter((feature) => feature.kind !== "image");
}

/** The columns that are read as numbers, the targets among them. */
export function numbersIn(schema: Schema): (NumberFeature | Target)[] {
  const features = schema.features.filter((feature) => feature.kind === "number");
  return [...features, ...(schema.task === "regress" ? schema.targets : [])];
}

export function featureWidth(feature: Feature): number {
  if (feature.kind === "image") return feature.width * feature.height;
  if (feature.kind === "category") return feature.categories.length + (feature.pooled ? 1 : 0);
  return (feature.cuts ? feature.cuts.length - 1 : 1) + (feature.flag ? 1 : 0);
}

/** The width of a row before any projection. */
export function featureCount(features: readonly Feature[]): number {
  return sum(features.map(featureWidth));
}

export function inputCount({ features, projection }: Schema): number {
  return projection ? projection.axes.length : featureCount(features);
}

export function outputCount(schema: Schema): number {
  return schema.task === "regress" ? schema.targets.length : schema.label.classes.length;
}

export function classWeightsOf(schema: Schema): readonly number[] | undefined {
  return schema.task === "classify" ? schema.label.weights : undefined;
}

export function answerWeightsOf(schema: Schema): readonly number[] | undefined {
  return schema.task === "classify" ? schema.label.answerWeights : undefined;
}

export function softmaxOf(schema: Schema): number | undefined {
  return schema.task === "classify" ? schema.label.softmax : undefined;
}

/** Training makes scores into probabilities themselves, whatever an imported model's were. */
export function forTraining(schema: Schema): Schema {
  if (schema.task !== "classify") return schema;
  const { softmax: _, ...label } = schema.label;
  return { ...schema, label };
}

const KEYS_BY_VERSION = [
  ["projection", "cuts", "flag", "pooled", "logUnit", "weights", "notation", "sheet", "encoding"],
  ["length", "unknown", "smearing", "answerWeights", "absent", "verbatim", "softmax"],
];

/** The first version of the stored formats that has all its keys. */
export function schemaVersion(schema: Schema): number {
  const entries = [schema, ...schema.features, ...(schema.task === "regress" ? schema.targets : [schema.label])];
  return 2 + KEYS_BY_VERSION.findLastIndex((keys) => entries.some((entry) => keys.some((key) => key in entry)));
}

/** One output a class or target. Two classes may also share one score, which is 1 for the second class. */
export function fitsOutputs(schema: Schema, outputs: number): boolean {
  if (schema.task === "regress") return outputs === schema.targets.length;
  return outputs === schema.label.classes.length || (outputs === 1 && schema.label.classes.length === 2);
}
