// From a file alone, the data block that suits it and the encoding that follows.

import { type DataSettings, DEFAULT_DATA } from "../../model/model.js";
import { errorAt, list } from "../../support/messages.js";
import { categoryColumns, rolesInSchema, rolesInTable } from "../encode/columns.js";
import { fitSchema } from "../encode/fit.js";
import { readImages } from "../encode/images.js";
import type { Schema } from "../encode/schema.js";
import { Selection } from "../encode/selection.js";
import { holdsImages } from "../read/idx-files.js";
import type { Size } from "../read/resize.js";
import type { TableSource } from "../read/rows.js";
import type { Table } from "../read/table.js";
import type { Choices, LeftOut } from "./choices.js";
import { openForChoices, readColumns, withInitRemedy } from "./columns.js";
import { type Facts, kindOf } from "./facts.js";
import { explainedByLines, explainedByParabolas, farthestTarget, logHelps } from "./labels.js";
import { leakTest } from "./leaks.js";

export interface Profile {
  readonly settings: DataSettings & { readonly rows: number };
  readonly schema: Schema;
  readonly leftOut: readonly LeftOut[];
  readonly facts: Facts;
  readonly notes: readonly string[];
  /** The same rows and columns under another encoding. */
  refit(settings: Profile["settings"]): Profile;
  /** The same without pieces, if a parabola through each column predicts quantities as well as they do. */
  withPiecesIfTheyHelp(): Profile;
  /** The same with `transform log`, if a linear model then predicts the labels better in their own units. */
  withLogIfItHelps(): Profile;
  /** The share of the labels' variance that a linear model explains under this encoding. */
  explained(): number;
}

/** Digits and garments are still recognisable at this size, with a quarter of the weights that 28 × 28 takes. */
const LONGEST_SIDE = 14;

export async function profileData(source: TableSource, choices: Choices): Promise<Profile> {
  if (typeof source === "string" && (await holdsImages(source)))
    return profileImages(await readImages(source, "training"), choices);
  const notes: string[] = [];
  const { rows, settings, leftOut } = readColumns(await openForChoices(source, choices), choices, (line) =>
    notes.push(line),
  );
  const profile = profileOf(rows, settings, leftOut, notes);
  return { ...profile, notes: [...profile.notes, ...leaksIn(rows, profile.schema)] };
}

function profileImages(
  table: Table,
  { label, labels, ignore, keep, categorical, task = "classify" }: Choices,
): Profile {
  const [stray] = Object.entries({ label, labels, ignore, keep, categorical }).find(([, named]) => named?.length) ?? [];
  if (stray) throw errorAt({ file: table.file }, `images have no columns for --${stray} to name`, "Leave it out");
  const rows = new Selection(table);
  const settings = { ...DEFAULT_DATA, task, rows: rows.size, image: table.images ? shrunk(table.images) : null };
  return profileOf(rows, settings, [], []);
}

function shrunk({ width, height }: Size): Size {
  const factor = Math.min(1, LONGEST_SIDE / Math.max(width, height));
  return { width: Math.ceil(width * factor - 0.5) || 1, height: Math.ceil(height * factor - 0.5) || 1 };
}

function* leaksIn(rows: Selection, schema: Schema): Generator<string> {
  const { labels, features } = rolesInSchema(schema);
  const givesAway = leakTest(rows.cells(labels[0]), schema.task);
  const leaks = features.filter((name) => givesAway(rows.isNumeric(name) ? rows.numbers(name) : rows.cells(name)));
  if (leaks.length === 0) return;
  yield `Warning: column ${list(leaks)} gives the label away on its own. If it is not known when you predict, name it in --ignore.`;
}

function profileOf(
  rows: Selection,
  settings: Profile["settings"],
  leftOut: Profile["leftOut"],
  earlier: readonly string[],
): Profile {
  const notes = [...earlier];
  const schema = withInitRemedy(() => {
    const roles = rolesInTable(rows.table, settings);
    return fitSchema([rows], roles, categoryColumns([rows], roles, settings), settings, (line) => notes.push(line));
  });
  let explained: number | undefined;
  const profile: Profile = {
    settings,
    schema,
    leftOut,
    facts: {
      rows: settings.rows,
      columns: schema.features.length,
      kind: kindOf(schema),
      farthestTarget: farthestTarget(schema, rows),
    },
    notes,
    refit: (other) => profileOf(rows, other, leftOut, earlier),
    withPiecesIfTheyHelp() {
      const { pieces, bend: _, ...rest } = settings;
      if (pieces === undefined || settings.task !== "regress") return profile;
      const whole = profile.refit(rest);
      return explainedByParabolas(whole.schema, rows) >= profile.explained() ? whole : profile;
    },
    withLogIfItHelps: () =>
      logHelps(schema, rows, settings) ? profile.refit({ ...settings, transform: "log" }) : profile,
    explained: () => (explained ??= explainedByLines(schema, rows)),
  };
  return profile;
}
