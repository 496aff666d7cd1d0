import type { DataSettings } from "../../model/model.js";
import { DEFAULT_WHITEN } from "../../model/model.js";
import { sum } from "../../support/arrays.js";
import { twoDigits } from "../../support/format.js";
import { errorAt, list, type Place, quote } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import { seededRandom } from "../../support/random.js";
import { nameFinder, nameKey } from "../read/cells.js";
import { namesIn } from "./categories.js";
import type { Roles } from "./columns.js";
import { fitProjection } from "./components.js";
import { encodeUnprojected } from "./encode.js";
import { fitImage } from "./images.js";
import { cutsOf } from "./pieces.js";
import type { CategoryFeature, Feature, Label, NumberFeature, Schema, Target } from "./schema.js";
import { joinedKeys, joinedNumbers, type Selection } from "./selection.js";
import { encodeTarget, logUnitFor } from "./targets.js";
import { EncodingWarnings } from "./warnings.js";

/**
 * A schema's cuts and components reveal something of the rows that they were fitted on to every owner. The fewer the
 * rows, the more they reveal.
 */
export const FEWEST_ROWS_TO_FIT = 40;
const MOST_ROWS_FOR_COMPONENTS = 2000;

/** The encoding of these rows. They must be training rows only, each with its label. Images need `image`. */
export function fitSchema(
  training: readonly Selection[],
  roles: Roles,
  categorical: ReadonlySet<string>,
  settings: DataSettings,
  note: Note = () => {},
): Schema {
  const { task, scale, clip, missing, sheet, encoding, image, components, whiten = DEFAULT_WHITEN } = settings;
  requireEnoughRows(training, settings);
  const features = roles.features.map(
    (name): Feature =>
      categorical.has(name) ? fitCategory(training, name, settings, note) : fitNumber(training, name, settings),
  );
  if (image) features.push(fitImage(training, image));
  const inputs = {
    features,
    scale,
    clip,
    missing: missing === "flag" ? ("mean" as const) : missing,
    ...(sheet && { sheet }),
    ...(encoding && { encoding }),
  };
  const schema: Schema =
    task === "regress"
      ? { task, ...inputs, targets: roles.labels.map((name) => fitTarget(training, name, settings)) }
      : { task, ...inputs, label: fitLabel(training, roles.labels[0], settings, note) };
  if (components === undefined) return schema;

  const projection = fitProjection(
    encodeUnprojected(schema, sampleOf(training), new EncodingWarnings()),
    components,
    whiten,
  );
  if (projection) return { ...schema, projection };
  throw errorAt(placeOf(training), "all rows have the same features", "Check `ignore`, or give other rows");
}

function requireEnoughRows(training: readonly Selection[], { pieces, components }: DataSettings): void {
  const rows = sum(training.map(({ size }) => size));
  const wanted = Object.entries({ pieces, components }).flatMap(([name, value]) => (value ? `\`${name}\`` : []));
  if (wanted.length === 0 || rows >= FEWEST_ROWS_TO_FIT) return;
  throw errorAt(
    placeOf(training),
    `${wanted.join(" and ")} would give so few rows away to whoever sees the encoding (${rows}, where ${FEWEST_ROWS_TO_FIT} are needed)`,
    "Give more rows, or take that out of the data block",
  );
}

function sampleOf(training: readonly Selection[]): Selection[] {
  const order = seededRandom(0, "sample").permutation(sum(training.map(({ size }) => size)));
  let offset = 0;
  return training.map((part) => {
    offset += part.size;
    return part.filter((i) => order[offset - part.size + i] < MOST_ROWS_FOR_COMPONENTS);
  });
}

function fitCategory(
  training: readonly Selection[],
  name: string,
  { rare, missing }: DataSettings,
  note: Note,
): CategoryFeature {
  const remedy = `Write \`ignore ${quote(name)}\` in the data block, or merge its rare categories`;
  const all = namesIn(training, name, "categories", remedy, note);
  if (rare === undefined && missing !== "flag") return { kind: "category", name, categories: all };
  const counts = countsIn(training, name);
  const categories = all.filter((category) => (counts.get(nameKey(category)) ?? 0) >= (rare ?? 0));
  const pooled = categories.length < all.length || (missing === "flag" && counts.has(""));
  return { kind: "category", name, categories, ...(pooled && { pooled }) };
}

function fitNumber(training: readonly Selection[], name: string, { pieces, missing }: DataSettings): NumberFeature {
  const cells = joinedNumbers(training, name);
  const values = cells.filter((value) => !Number.isNaN(value));
  const cuts = pieces === undefined ? undefined : cutsOf(values, pieces);
  const flag = missing === "flag" && values.length < cells.length;
  return { kind: "number", ...statisticsOf(training, name, values), ...(cuts && { cuts }), ...(flag && { flag }) };
}

function fitTarget(training: readonly Selection[], name: string, { transform }: DataSettings): Target {
  const values = joinedNumbers(training, name);
  if (!transform) return statisticsOf(training, name, values);
  const logUnit = logUnitFor(values);
  const logs = values.map((value) => encodeTarget({ name, mean: 0, deviation: 1, logUnit }, value));
  return { ...statisticsOf(training, name, logs), logUnit };
}

function fitLabel(training: readonly Selection[], name: string, { balance }: DataSettings, note: Note): Label {
  const classes = namesIn(training, name, "classes", "Check `label`, or write `task regress` for a quantity", note);
  if (classes.length < 2) {
    const remedy = "Check `label`, or add rows of another class";
    throw errorAt(placeOf(training, name), `every training row has the class ${list(classes)}`, remedy);
  }
  if (!balance) return { name, classes };
  if (balance === "on") {
    const counts = countsIn(training, name);
    const even = sum(counts.values()) / classes.length;
    return {
      name,
      classes,
      weights: classes.map((each) => twoDigits(even / (counts.get(nameKey(each)) ?? 1))),
    };
  }
  const [weights, find] = [classes.map(() => 1), nameFinder(classes)];
  for (const [each, weight] of balance) {
    if (find(each) < 0) {
      throw errorAt(
        placeOf(training, name),
        `\`balance\` names ${quote(each)}, which is no class`,
        `Name one of ${list(classes)}`,
      );
    }
    weights[find(each)] = weight;
  }
  return { name, classes, weights };
}

/** Rows by the key of their cell, which is empty for a missing one. */
function countsIn(training: readonly Selection[], column: string): Map<string, number> {
  const counts = new Map<string, number>();
  for (const key of joinedKeys(training, column)) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}

/** The mean and population deviation. */
function statisticsOf(training: readonly Selection[], name: string, values: Float64Array): Target {
  // Rounding in the sums would give a constant such as 0.1 a tiny deviation, and scaling would blow that up.
  if (values.every((value) => value === values[0])) return { name, mean: values[0] ?? 0, deviation: 1 };
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const deviation = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
  if (!Number.isFinite(deviation) || deviation === 0) {
    const cause = `the numbers are too ${deviation === 0 ? "small" : "large"} to scale`;
    throw errorAt(placeOf(training, name), cause, "Give them in other units");
  }
  return { name, mean, deviation };
}

function placeOf(training: readonly Selection[], column?: string): Place {
  return { file: training.map(({ table }) => table.file).join(" and "), column };
}
