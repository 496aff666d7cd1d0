import type { DataSettings } from "../../model/model.js";
import { errorAt, list, type Place, quote } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import { namesIn } from "./categories.js";
import type { Roles } from "./columns.js";
import { fitImage } from "./images.js";
import type { Feature, Schema, Target } from "./schema.js";
import { joinedNumbers, type Selection } from "./selection.js";

/** The encoding of these rows. They must be training rows only, each with its label. Images need `image`. */
export function fitSchema(
  training: readonly Selection[],
  roles: Roles,
  categorical: ReadonlySet<string>,
  { task, scale, clip, missing, image }: DataSettings,
  note: Note = () => {},
): Schema {
  const features = roles.features.map((name): Feature => {
    if (!categorical.has(name)) return { kind: "number", ...statisticsOf(training, name) };
    const remedy = `Write \`ignore ${quote(name)}\` in the data block, or merge its rare categories`;
    return { kind: "category", name, categories: namesIn(training, name, "categories", remedy, note) };
  });
  if (image) features.push(fitImage(training, image));
  const inputEncoding = { features, scale, clip, missing };
  if (task === "regress") {
    return { task, ...inputEncoding, targets: roles.labels.map((name) => statisticsOf(training, name)) };
  }
  const [name] = roles.labels;
  const classes = namesIn(training, name, "classes", "Check `label`, or write `task regress` for a quantity", note);
  if (classes.length < 2) {
    const remedy = "Check `label`, or add rows of another class";
    throw errorAt(placeOf(training, name), `every training row has the class ${list(classes)}`, remedy);
  }
  return { task, ...inputEncoding, label: { name, classes } };
}

/** The mean and population deviation of the cells that are present. */
function statisticsOf(training: readonly Selection[], name: string): Target {
  const values = joinedNumbers(training, name).filter((value) => !Number.isNaN(value));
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

function placeOf(training: readonly Selection[], column: string): Place {
  return { file: training.map(({ table }) => table.file).join(" and "), column };
}
