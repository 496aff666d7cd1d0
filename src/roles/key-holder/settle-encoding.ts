// The encoding that new keys get: that of given weights or of a schema, or one that is fitted on rows or on summaries.

import { isDeepStrictEqual } from "node:util";
import { loadData } from "../../data/dataset.js";
import { checkAgreement, sizedBy } from "../../data/encode/agreement.js";
import type { Schema } from "../../data/encode/schema.js";
import { type Data, ownersOf } from "../../data/read/rows.js";
import { agreementOf } from "../../data/summary/agreed.js";
import { fitToSummaries } from "../../data/summary/fit.js";
import { readSummaries } from "../../data/summary/format.js";
import { type Model, weighsLoss } from "../../model/model.js";
import type { Encoding } from "../../store/key-folder.js";
import { sum } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import type { Observer } from "../../support/observer.js";
import { experimentOn, withBalanceThatTrains } from "../local/experiment.js";
import { schemaFor, schemaFrom } from "../schema-source.js";
import type { Trainee } from "../trainee.js";

export interface EncodingSources extends Observer {
  /** Rows to fit the encoding on. */
  readonly data?: Data | readonly Data[];
  /** The path of each owner's summary, to fit the encoding on in place of rows. */
  readonly summary?: string | readonly string[];
  /** The encoding that the owners agreed on, or its path. */
  readonly schema?: Schema | string;
}

interface Settled {
  readonly schema: Schema;
  /** With the schema's widths. */
  readonly model: Model;
  readonly batches?: number;
  /** For a model that does not say. Owners stay apart only where `simulate` can train on the same rows, as it always has. */
  readonly mixable?: Encoding["mixable"];
}

export async function settleEncoding(
  unsized: Trainee,
  model: Model,
  ofWeights: Schema | undefined,
  sources: EncodingSources,
): Promise<Settled> {
  const { schema: file, summary, onNote, signal } = sources;
  const data = ownersOf(sources.data ?? []);
  if (summary !== undefined) {
    if (data.length === 0 && file === undefined && !ofWeights) return fromSummaries(model, summary, sources);
    throw new InputError("--summary gives the schema, and so do --data, --schema and --init. Give only one.");
  }
  const agreed = file === undefined ? undefined : (await schemaFrom(file)).schema;
  if (agreed && ofWeights && !isDeepStrictEqual(agreed, ofWeights)) {
    throw new InputError("The initial weights were trained with another schema than --schema. Leave --schema out.");
  }
  const schema = ofWeights ?? (agreed && schemaFor(model, { schema: agreed }, onNote));
  const mixable = agreed && !ofWeights ? "partial" : undefined;
  if (data.length === 0) {
    if (schema) return { schema, model: checkedFor(model, schema), mixable };
    throw new InputError(
      "All owners must encode their rows alike. Give --data with rows to fit a schema on, --summary with each " +
        "owner's summary, or --schema with one that they agreed on.",
    );
  }
  let loaded = await loadData(model, { data, schema });
  for (const note of loaded.notes) onNote?.(note);
  if (!schema && weighsLoss(model.data)) {
    const written = experimentOn(unsized.sizedAs(loaded.model), loaded);
    loaded = (await withBalanceThatTrains(written, { onNote, signal })).table?.data ?? loaded;
  }
  const rows = loaded.owners.map(({ features }) => features.rows);
  const isSample = !schema && data.length === 1 && rows[0] < (model.data.rows ?? 0);
  const batches = sum(rows.map((count) => Math.ceil(count / model.train.batch)));
  return { schema: loaded.schema, model: loaded.model, batches, mixable: isSample ? "partial" : mixable };
}

async function fromSummaries(
  model: Model,
  paths: string | readonly string[],
  { onNote = () => {} }: Observer,
): Promise<Settled> {
  const agreement = agreementOf(await readSummaries(paths), model.data.ignore, onNote);
  const { schema } = fitToSummaries(agreement, model.data);
  const counted = { ...model, data: { ...model.data, rows: model.data.rows ?? agreement.rows } };
  return { schema, model: checkedFor(counted, schema), mixable: "partial" };
}

function checkedFor(model: Model, schema: Schema): Model {
  const sized = sizedBy(model, schema);
  checkAgreement(sized, schema);
  return sized;
}
