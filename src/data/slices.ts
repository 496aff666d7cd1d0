// A file of any length, encoded by a given schema in bounded memory.

import type { Matrices } from "../ir/matrix.js";
import type { ColumnRef } from "../model/model.js";
import { largest, range } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import { formatCount } from "../support/format.js";
import { errorAt, list, quote } from "../support/messages.js";
import type { Note } from "../support/observer.js";
import { type ColumnPart, requireHeader } from "./column-part.js";
import { areImages } from "./dataset.js";
import { type Roles, rolesInSchema } from "./encode/columns.js";
import { classFinder, encodeBalance, encodeFeatures, encodeTargets } from "./encode/encode.js";
import { streamImages } from "./encode/images.js";
import { inPlainNumbers, notationsIn } from "./encode/notation.js";
import type { RangeWatch } from "./encode/range-watch.js";
import { trainingFilters } from "./encode/row-filter.js";
import { featureCount, type Label, numbersIn, type Schema } from "./encode/schema.js";
import { noSuchColumn, Selection } from "./encode/selection.js";
import { EncodingWarnings } from "./encode/warnings.js";
import type { GroupWatch } from "./groups.js";
import { noteMarks, withAmounts } from "./read/amounts.js";
import { nameFinder } from "./read/cells.js";
import { imagesFileAt, labelsFileBeside } from "./read/idx-files.js";
import { openStream } from "./read/open.js";
import { nameOf, type TableSource } from "./read/rows.js";
import type { Table, TableHead } from "./read/table.js";
import { readingUnder } from "./reading.js";

/** A slice holds about this many cells and numbers, but rows enough to repay matching its columns by name. */
const SLICE = { values: 2 ** 15, fewestRows: 16 };
const OR_UNLABELLED = "If these are rows to predict, add --unlabelled.";

/**
 * The rows in file order as `features`, and `targets` if labelled. No slice is empty. Labelled rows are dropped as for
 * training; unlabelled ones never are. A fault may come to light after earlier slices were given.
 */
export async function* encodeSlices(
  schema: Schema,
  outputs: number,
  source: TableSource,
  options: {
    labelled: boolean;
    watch?: RangeWatch;
    groups?: GroupWatch;
    part?: ColumnPart;
    onNote?: (line: string) => void;
  },
): AsyncGenerator<Matrices> {
  const { labelled, part, onNote: note = () => {} } = options;
  const roles = rolesInSchema(schema);
  const rowsPerSlice = (stored: number): number =>
    Math.max(SLICE.fewestRows, Math.floor(SLICE.values / (stored + featureCount(schema.features) + outputs)));
  const path = nameOf(source);
  const slices = (await areImages({ data: [source], schema })) ? imageSlices : tableSlices;
  const filters = labelled && !part ? trainingFilters(roles, schema.missing) : [];
  const warnings = new EncodingWarnings();
  for await (const table of slices({
    source,
    schema,
    path,
    roles,
    labelled,
    rowsPerSlice,
    note,
    group: part?.id ?? options.groups?.group,
    inPart: !!part,
  })) {
    const rows = filters.reduce((left, filter) => filter.pass(left), new Selection(table));
    if (rows.size === 0) continue;
    const held = part?.see(rows) ?? { schema, label: labelled };
    const slice = new Map([["features", part?.features(rows, warnings) ?? encodeFeatures(schema, [rows], warnings)]]);
    if (held.label) {
      if (schema.task === "classify") requireKnownClasses(rows, schema.label);
      const targets = encodeTargets(schema, outputs, [rows], warnings);
      const balance = encodeBalance(schema, targets);
      slice.set("targets", targets);
      if (balance) slice.set("balance", balance);
    }
    options.watch?.see(held.schema, rows, slice);
    options.groups?.see(rows);
    yield slice;
  }
  for (const filter of filters) filter.finish(path, note);
  for (const line of [...warnings.notes(path), ...(options.watch?.warnings(path) ?? [])]) note(line);
}

interface Request {
  readonly source: TableSource;
  readonly schema: Schema;
  readonly path: string;
  readonly roles: Roles;
  readonly labelled: boolean;
  /** `stored` is the number of cells or pixels that the file holds for a row. */
  rowsPerSlice(stored: number): number;
  readonly note: Note;
  readonly group?: ColumnRef;
  /** Set if the file has only some of the columns. */
  readonly inPart: boolean;
}

async function* imageSlices({ path, roles, labelled, rowsPerSlice }: Request): AsyncGenerator<Table> {
  const file = await imagesFileAt(path, labelled ? "training" : "test");
  const labels = labelled ? { file: await labelsFileBeside(file).catch(orUnlabelled), column: roles.labels[0] } : null;
  const images = await streamImages(file, labels);
  yield* images.slices(rowsPerSlice(images.width * images.height));
}

async function* tableSlices({
  source,
  schema,
  path,
  roles,
  labelled,
  rowsPerSlice,
  note,
  group,
  inPart,
}: Request): AsyncGenerator<Table> {
  const stream = await openStream(source, readingUnder(schema, group));
  for (const line of stream.notes) note(line);
  const renumbered = numbersWithoutLabels(stream, roles);
  const columns = renumbered ?? stream.columns;
  if (inPart) requireHeader(path, stream);
  if (labelled && !inPart) requireLabels(stream, roles, renumbered !== null);
  else if (renumbered) note(`${path}: the label is taken to be left out, so the columns are ${list(columns, String)}.`);
  else if (!stream.hasHeader && roles.labels.some((label) => Number(label) < largest(roles.features.map(Number)))) {
    // An unused last column could hide that the label is gone, and that the features have moved up.
    note(`${path}: column ${list(roles.labels, String)} is taken for the label, and is not read.`);
  }

  const notations = notationsIn(schema);
  const numeric = numbersIn(schema).flatMap(({ name }) => (labelled || !roles.labels.includes(name) ? name : []));
  noteMarks({ ...stream, columns }, numeric, note);
  let [first, last] = [0, 0];
  for await (const table of stream.slices(rowsPerSlice(columns.length))) {
    first ||= table.rowNumbers[0];
    last = table.rowNumbers[table.rowNumbers.length - 1];
    yield withAmounts(inPlainNumbers({ ...table, columns }, notations), numeric);
  }
  // Predictions are matched to rows by their order alone.
  const skipped = last - first + 1 - stream.rowCount;
  if (!labelled && !stream.declared && skipped > 0) {
    note(
      `${path}: no prediction is made for ${formatCount(skipped, "empty row or repeated header", "empty rows or repeated headers")} inside the table.`,
    );
  }
}

/**
 * For a file with no header that lacks just its label columns: the numbers that its columns have in the labelled file.
 */
function numbersWithoutLabels({ columns, hasHeader }: TableHead, { labels, features }: Roles): string[] | null {
  const numbers = [...labels, ...features].map(Number);
  if (hasHeader || !numbers.every(Number.isInteger) || largest(numbers) !== columns.length + labels.length) return null;
  return range(largest(numbers))
    .map((i) => String(i + 1))
    .filter((name) => !labels.includes(name));
}

function requireLabels(head: TableHead, { labels }: Roles, leftOut: boolean): void {
  const { file, columns } = head;
  if (leftOut) {
    const cause = `the file has ${formatCount(columns.length, "column")}, but ${columns.length + labels.length} are needed`;
    orUnlabelled(errorAt({ file }, cause, `Give every column, with the label in column ${list(labels, String)}`));
  }
  const find = nameFinder(columns);
  for (const label of labels) if (find(label) < 0) orUnlabelled(noSuchColumn(head, label));
}

function orUnlabelled(error: unknown): never {
  throw error instanceof InputError ? new InputError(`${error.message} ${OR_UNLABELLED}`) : error;
}

function requireKnownClasses(rows: Selection, label: Label): void {
  const [{ name, classes }, find] = [label, classFinder(label)];
  const cells = rows.cells(name);
  const unknown = cells.findIndex((cell) => find(cell) < 0);
  if (unknown < 0) return;
  const cause = `the class ${quote(cells[unknown])} is not one of the schema's (${list(classes)})`;
  throw errorAt(rows.place(unknown, name), cause, "Correct or remove the row, or agree on a schema with this class");
}
