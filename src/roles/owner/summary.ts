// An owner's first step among several: totals of its table, from which the others can agree on an encoding.

import { requireHeader } from "../../data/column-part.js";
import { Selection } from "../../data/encode/selection.js";
import { groupColumn } from "../../data/groups.js";
import { type Choices, checkedChoices } from "../../data/profile/choices.js";
import { openForChoices, readColumns } from "../../data/profile/columns.js";
import { holdsImages } from "../../data/read/idx-files.js";
import { type Row, sourceOf } from "../../data/read/rows.js";
import { summaryText } from "../../data/summary/format.js";
import { summarize } from "../../data/summary/summarize.js";
import { printColumn } from "../../dsl/compounds.js";
import type { ColumnRef } from "../../model/model.js";
import { requireWritable, writeWhole } from "../../store/files.js";
import { InputError, requirePath } from "../../support/errors.js";
import type { Observer } from "../../support/observer.js";
import { checkOptions } from "../../support/options.js";

export interface SummaryOptions extends Choices, Observer {
  /** The column of ids, if other owners have further columns of the same people. There is then no label unless one is named. */
  readonly id?: ColumnRef;
  /** Also writes the text to this file. */
  readonly output?: string;
}

/** What `summary` writes: JSON text. */
export async function summarizeTable(data: string | readonly Row[], options: SummaryOptions = {}): Promise<string> {
  if (typeof data !== "object" || data === null) requirePath(data, "The data");
  checkOptions(options);
  const [{ output, onNote = () => {} }, choices] = [options, checkedChoices(options)];
  if (output !== undefined) await requireWritable(output);
  if (typeof data === "string" && (await holdsImages(data))) {
    throw new InputError(
      `${data} holds images, and a summary is of a table. Give \`keygen\` public images of the same kind as --data.`,
    );
  }
  const table = await openForChoices(sourceOf(data), choices);
  const id = options.id === undefined ? undefined : groupColumn(new Selection(table), options.id, "--id");
  if (id !== undefined) requireHeader(table.file, table);
  const columns = readColumns(table, choices, onNote, { id: id === undefined ? undefined : table.columns.indexOf(id) });
  for (const { column, reason } of columns.leftOut) {
    if (column !== id && reason !== "empty")
      onNote(`${table.file}: left out column ${printColumn(column)}: it is ${reason}.`);
  }
  const text = summaryText(summarize(columns, id, onNote));
  if (output !== undefined) await writeWhole(output, text);
  return text;
}
