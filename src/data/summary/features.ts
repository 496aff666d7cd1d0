// The encoding of one column, from each owner's summary of it. The settings mean what they do on rows, in encode/fit.ts.

import { LIMITS } from "../../ir/limits.js";
import type { DataSettings } from "../../model/model.js";
import { groupBy, sum } from "../../support/arrays.js";
import { errorAt, list } from "../../support/messages.js";
import { withClassWeights } from "../encode/fit.js";
import { cutsOf } from "../encode/pieces.js";
import type { CategoryFeature, Label, NumberFeature, Target } from "../encode/schema.js";
import { keyFor, sortNames } from "../read/cells.js";
import type { SharedColumn } from "./agreed.js";
import { FEWEST_ALIKE } from "./format.js";
import { pooledValues } from "./stand-ins.js";

const VALUES_FOR_CUTS = 20_000;

export function numberFeatureOf(column: SharedColumn, { pieces, missing }: DataSettings): NumberFeature {
  const { byOwner } = column;
  const cuts = pieces === undefined ? undefined : cutsOf(pooledValues(byOwner, VALUES_FOR_CUTS), pieces, "each");
  const unknown = [...new Set(byOwner.flatMap((each) => (each.kind === "number" && each.unknown) || []))];
  const flag = missing === "flag" && byOwner.some((each) => each.missing > 0);
  return {
    kind: "number",
    ...targetOf(column),
    ...(cuts && { cuts }),
    ...(flag && { flag }),
    ...(unknown.length > 0 && { unknown }),
  };
}

export function targetOf({ name, byOwner }: SharedColumn): Target {
  const columns = byOwner.filter((each) => each.kind === "number");
  const weights = columns.map(({ at, between }) => sum(at) + sum(between) || 1);
  const meanOf = (values: readonly number[]): number =>
    sum(values.map((value, i) => value * weights[i])) / sum(weights);
  const isConstant = columns.every((each) => each.deviation === 0 && each.mean === columns[0].mean);
  const mean = isConstant ? columns[0].mean : meanOf(columns.map((each) => each.mean));
  const deviation = Math.sqrt(meanOf(columns.map((each) => each.deviation ** 2 + (each.mean - mean) ** 2))) || 1;
  const notations = columns.flatMap((each) => each.notation ?? []);
  const notation = notations.find((each) => ("unit" in each ? each.unit !== "" : each.date !== "ymd")) ?? notations[0];
  return { name, mean, deviation, ...(notation && { notation }) };
}

export function categoryFeatureOf(
  column: SharedColumn,
  { rare, missing }: DataSettings,
  file: string,
): CategoryFeature {
  const { names, counts, verbatim } = pooledCategories(column, file);
  const categories = names.filter((_, i) => counts[i] >= (rare ?? 0));
  // What no summary lists must not be taken for a slip when it is encrypted.
  const pooled =
    categories.length < names.length ||
    column.byOwner.some(
      (each) => (each.kind === "category" && each.others > 0) || (missing === "flag" && each.missing > 0),
    );
  return { kind: "category", name: column.name, categories, ...(verbatim && { verbatim }), ...(pooled && { pooled }) };
}

export function labelOf(column: SharedColumn, settings: DataSettings, file: string): Label {
  const [{ names: classes, counts, verbatim }, { name }] = [pooledCategories(column, file), column];
  if (classes.length < 2) {
    throw errorAt(
      { file, column: name },
      `every row has the class ${list(classes)}`,
      "Check --label, or add an owner with another class",
    );
  }
  // A count that was rounded to nothing is 1 or 2.
  const rows = counts.map((count) => count || Math.floor(FEWEST_ALIKE / 2));
  return withClassWeights({ name, classes, ...(verbatim && { verbatim }) }, settings, rows, { file, column: name });
}

function pooledCategories(
  { name, byOwner }: SharedColumn,
  file: string,
): { names: string[]; counts: number[]; verbatim: boolean } {
  const columns = byOwner.filter((each) => each.kind === "category");
  const verbatim = columns.some((each) => each.verbatim);
  const listed = columns.flatMap(({ categories, counts }) =>
    categories.map((spelling, i) => ({ spelling, key: keyFor(verbatim)(spelling), rows: counts[i] })),
  );
  const byKey = new Map(groupBy(listed, ({ key }) => key).map((alike) => [alike[0].key, alike]));
  if (byKey.size > LIMITS.categories) {
    throw errorAt(
      { file, column: name },
      `the column passes the limit of ${LIMITS.categories} categories`,
      "Name it in --ignore",
    );
  }
  const sorted = sortNames(byKey.keys()).map((key) => byKey.get(key) ?? []);
  return {
    names: sorted.map(([{ spelling }]) => spelling),
    counts: sorted.map((alike) => sum(alike.map(({ rows }) => rows))),
    verbatim,
  };
}
