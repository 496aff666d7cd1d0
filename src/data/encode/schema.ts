import { z } from "zod";
import { LIMITS } from "../../ir/limits.js";

const distinct = (names: readonly string[]): boolean => new Set(names).size === names.length;

const Name = z.string().min(1);
const Names = z.array(Name).max(LIMITS.categories).refine(distinct, "a name is repeated");
const statistics = { mean: z.number(), deviation: z.number().positive() };

const NumberFeature = z.strictObject({ kind: z.literal("number"), name: Name, ...statistics });
/** One 0/1 input a category, in this order, never scaled or clipped. A missing or unlisted one is all zeros. */
const CategoryFeature = z.strictObject({ kind: z.literal("category"), name: Name, categories: Names });
/** One input a pixel, row after row: its byte over 255, resized by area to this size, then treated as a number. */
const ImageFeature = z.strictObject({
  kind: z.literal("image"),
  width: z.int().min(1).max(LIMITS.units),
  height: z.int().min(1).max(LIMITS.units),
  ...statistics,
});
const Feature = z.discriminatedUnion("kind", [NumberFeature, CategoryFeature, ImageFeature]);
/** Trained as (value - mean) / deviation, whatever `scale` and `clip` say. */
const Target = z.strictObject({ name: Name, ...statistics });

const inputEncoding = {
  features: z.array(Feature).min(1).max(LIMITS.columns),
  /** `standard` makes a number (value - mean) / deviation. Under `none` the mean only fills missing cells. */
  scale: z.enum(["standard", "none"]),
  /** Bounds numbers to ±clip after scaling. */
  clip: z.number().positive().nullable(),
  /** `mean` fills a missing number with its mean. `drop` leaves out a row that lacks any feature. */
  missing: z.enum(["mean", "drop"]),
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
      label: z.strictObject({ name: Name, classes: Names.min(2) }),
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
  .refine(({ features }) => features.length === 1 || !imageOf(features), "an image must be the only feature");

export type Schema = z.infer<typeof Schema>;
export type Feature = z.infer<typeof Feature>;
export type ImageFeature = z.infer<typeof ImageFeature>;
export type Target = z.infer<typeof Target>;

export function imageOf(features: readonly Feature[]): ImageFeature | undefined {
  return features.find((feature) => feature.kind === "image");
}

/** The features that are columns of a table. */
export function columnsOf(features: readonly Feature[]): Exclude<Feature, ImageFeature>[] {
  return features.filter((feature) => feature.kind !== "image");
}

export function featureWidth(feature: Feature): number {
  if (feature.kind === "image") return feature.width * feature.height;
  return feature.kind === "number" ? 1 : feature.categories.length;
}

export function inputCount({ features }: Schema): number {
  return features.reduce((sum, feature) => sum + featureWidth(feature), 0);
}

/** One output a class or target. Two classes may also share one score, which is 1 for the second class. */
export function fitsOutputs(schema: Schema, outputs: number): boolean {
  if (schema.task === "regress") return outputs === schema.targets.length;
  return outputs === schema.label.classes.length || (outputs === 1 && schema.label.classes.length === 2);
}
