// The encoding that --schema names, and what becomes of a model's own data block beside it.

import { stat } from "node:fs/promises";
import { withClassWeights } from "../data/encode/fit.js";
import { answerWeightsOf, classWeightsOf, type Schema } from "../data/encode/schema.js";
import { readSchema } from "../data/schema-file.js";
import { type DataSettings, DEFAULT_DATA, type Model } from "../model/model.js";
import { type Encoding, fileIn, KeyFolder } from "../store/key-folder.js";
import { InputError } from "../support/errors.js";
import type { Note } from "../support/observer.js";

export interface GivenSchema {
  readonly schema: Schema;
  /** If it is that of keys, which nothing can change any more. */
  readonly ofKeys?: Encoding;
}

/** From a schema, a weights file, or the public or secret folder of some keys. */
export async function schemaFrom(source: Schema | string): Promise<GivenSchema> {
  const found = (path: string) => stat(path).catch(() => null);
  if (typeof source !== "string" || !(await found(source))?.isDirectory()) return { schema: await readSchema(source) };
  const role = (await found(fileIn(source, "secret-key"))) ? "secret" : "public";
  const encoding = await (await KeyFolder.open(source, role)).encoding();
  if (encoding) return { schema: encoding.schema, ofKeys: encoding };
  throw new InputError(`${source} holds the keys of a graph, which has no schema. Give those of a model.`);
}

/** The schema with the model's `balance`, which needs no rows. Any other setting that it lacks brings a warning. */
export function schemaFor({ data }: Model, { schema, ofKeys }: GivenSchema, note?: Note): Schema {
  const weighted = ofKeys ? schema : withBalanceOf(data, schema);
  const lost = lostSettings(data, weighted).map((name) => `\`${name}\``);
  if (lost.length > 0) {
    note?.(
      `Warning: the given schema has no ${lost.join(", ")}, so that part of the model's data block has no effect. ` +
        "To have it, make the keys from --summary or --data.",
    );
  }
  return weighted;
}

export function withBalanceOf({ balance, weigh }: DataSettings, schema: Schema): Schema {
  if (!balance || schema.task !== "classify" || hasClassWeights(schema)) return schema;
  if (balance === "on") {
    throw new InputError(
      "`balance on` needs each class's number of rows, and a schema has none. " +
        'Give the weights, as in `balance "yes" 20`, or use --summary in place of --schema.',
    );
  }
  return { ...schema, label: withClassWeights(schema.label, { balance, weigh }, [], { file: "The schema" }) };
}

function hasClassWeights(schema: Schema): boolean {
  return !!(classWeightsOf(schema) ?? answerWeightsOf(schema));
}

/** As far as a schema shows them. */
function lostSettings(data: DataSettings, schema: Schema): string[] {
  const hasCuts = schema.features.some((feature) => feature.kind === "number" && feature.cuts);
  const kept = {
    balance: !data.balance || hasClassWeights(schema),
    components: !data.components || !!schema.projection,
    length: !data.length || !!schema.length,
    pieces: !data.pieces || hasCuts || !!schema.projection,
    transform: !data.transform || (schema.task === "regress" && schema.targets.some(({ logUnit }) => logUnit)),
    "missing drop": data.missing !== "drop" || schema.missing === "drop",
    "scale none": data.scale !== "none" || schema.scale === "none",
    clip: data.clip === DEFAULT_DATA.clip || data.clip === schema.clip,
  };
  return Object.entries(kept).flatMap(([name, holds]) => (holds ? [] : name));
}

/** A given encoding was not fitted on all owners' rows, so their steps are mixed unless the model or the keys say not. */
export function withOwnersFor(model: Model, { ofKeys }: GivenSchema): Model {
  const owners = ofKeys ? (ofKeys.mixable ? "mixed" : "apart") : (model.train.owners ?? "mixed");
  return { ...model, train: { ...model.train, owners } };
}
