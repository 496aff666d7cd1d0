import type { Matrix } from "../ir/matrix.js";
import type { ColumnRef, DataSettings, Model } from "../model/model.js";
import { range } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import { errorAt, list, quote } from "../support/messages.js";
import type { Note } from "../support/observer.js";
import { checkAgreement, sizedBy } from "./encode/agreement.js";
import type { Roles } from "./encode/columns.js";
import { categoryColumns, checkSameColumns, numberColumns, rolesInSchema, rolesInTable } from "./encode/columns.js";
import { encodeBalance, encodeFeatures, encodeTargets, trueClass } from "./encode/encode.js";
import { fitSchema, forAnswers } from "./encode/fit.js";
import { checkSettings, readImages, storedSize } from "./encode/images.js";
import { fitNotations, inPlainNumbers, notationsIn, withNotations } from "./encode/notation.js";
import { refuseTotals, trainingFilters } from "./encode/row-filter.js";
import { columnsOf, fitsOutputs, imageOf, inputCount, numbersIn, type Schema } from "./encode/schema.js";
import { Selection } from "./encode/selection.js";
import { EncodingWarnings } from "./encode/warnings.js";
import { checkGroup, groupColumn, warnOfPeople } from "./groups.js";
import { splitHoldout } from "./holdout.js";
import { noteMarks, withAmounts } from "./read/amounts.js";
import { holdsImages, type Split } from "./read/idx-files.js";
import { openTable } from "./read/open.js";
import type { Reading } from "./read/records.js";
import { nameOf, type TableSource } from "./read/rows.js";
import type { Table } from "./read/table.js";
import { readingToFit, readingUnder } from "./reading.js";

export interface Dataset {
  readonly features: Matrix;
  /** As wide as the model's output: one-hot, one score for two classes, or standardised values. */
  readonly targets: Matrix;
  /** The weight of each row's class, if the schema has any. */
  readonly balance?: Matrix;
}

export interface DataSources {
  /** One table, images file or folder of images an owner. The first fixes the order of the columns; the others are matched to it by name. */
  readonly data: readonly TableSource[];
  readonly test?: TableSource;
  readonly holdout?: number;
  /** The column whose equal cells keep rows together in the holdout. */
  readonly group?: ColumnRef;
  /** Used instead of fitting one, and in place of the model's data block. */
  readonly schema?: Schema;
}

export interface LoadedData {
  readonly schema: Schema;
  /** The model, with the input and output widths that the data gives it. */
  readonly model: Model;
  /** One for each data file, with its rows in file order. */
  readonly owners: Dataset[];
  readonly test: Dataset | null;
  /** Lines for standard error. */
  readonly notes: string[];
}

export async function loadData(model: Model, sources: DataSources): Promise<LoadedData> {
  checkSources(sources);
  const given = sources.schema;
  const notes: string[] = [];
  const images = await areImages(sources);
  const addNote = (line: string): void => void notes.push(line);
  const tables: Table[] = [];
  // Without a schema, the first file settles how all files write their units and dates.
  let notations = given && notationsIn(given);
  const read = async (source: TableSource, split: Split): Promise<Table> => {
    const written = await readSource(
      source,
      images && split,
      given ? readingUnder(given, sources.group) : readingToFit(model.data, sources.group),
      given && rolesInSchema(given).labels[0],
    );
    notations ??= fitNotations(written, model.data);
    const table = inPlainNumbers(written, notations);
    checkSameColumns(tables[0] ?? table, table);
    table.notes.forEach(addNote);
    return table;
  };
  for (const path of sources.data) tables.push(await read(path, "training"));
  if (!given) checkSettings(tables[0], model.data);

  const roles = given ? rolesInSchema(given) : rolesInTable(tables[0], model.data, tables.slice(1), addNote);
  const { task, missing } = given ?? model.data;
  const categorical = given
    ? new Set(
        columnsOf(given.features)
          .filter(({ kind }) => kind === "category")
          .map(({ name }) => name),
      )
    : categoryColumns(
        tables.map((table) => usableRowsOf(table, roles, [], missing, () => {})),
        roles,
        model.data,
      );
  const numeric = numberColumns(roles, categorical, task);
  const usableRows = (table: Table): Selection => usableRowsOf(table, roles, numeric, missing, addNote);
  const rows = tables.map(usableRows);

  const { holdout: fraction, test: testFile } = sources;
  const group = sources.group === undefined ? undefined : groupColumn(rows[0], sources.group);
  if (fraction !== undefined && group === undefined) {
    for (const part of rows) warnOfPeople(part, roles, addNote);
  }
  const { training, test } =
    fraction === undefined
      ? { training: rows, test: testFile === undefined ? null : [usableRows(await read(testFile, "test"))] }
      : splitHoldout(rows, { fraction, seed: model.train.seed, task, label: roles.labels[0], categorical, group });

  const fit = (): Schema => {
    const image = images ? (model.data.image ?? storedSize([...training, ...(test ?? [])])) : null;
    return withNotations(
      fitSchema(training, roles, categorical, { ...model.data, image }, addNote),
      notations ?? new Map(),
    );
  };
  const schema = given ?? fit();
  const sized = sizedBy(model, schema);
  const { inputs, outputs } = model.network;
  if (!given && (inputs !== inputCount(schema) || !fitsOutputs(schema, outputs))) {
    for (const part of rows) refuseTotals(part, "Delete that row, or move it up if it is data");
  }
  checkAgreement(sized, schema, given ? "given" : "fitted");
  const encode = (parts: readonly Selection[], origin: string): Dataset =>
    encodeRows(schema, sized.network.outputs, parts, origin, addNote);
  return {
    schema,
    model: sized,
    owners: training.map((part) => encode([part], part.table.file)),
    test: test && encode(test, testFile === undefined ? "Held-out rows" : nameOf(testFile)),
    notes,
  };
}

/** The same rows, with the class weights taken from the loss to the answers. */
export function weighingAnswers(data: LoadedData): LoadedData {
  if (data.schema.task !== "classify" || !data.schema.label.weights) return data;
  const { weights, ...label } = data.schema.label;
  const schema = { ...data.schema, label: { ...label, answerWeights: forAnswers(weights) } };
  const unweighted = ({ features, targets }: Dataset): Dataset => ({ features, targets });
  const [owners, test] = [data.owners.map(unweighted), data.test && unweighted(data.test)];
  return { ...data, schema, model: sizedBy(data.model, schema), owners, test };
}

/** Labelled rows to score a trained model on, read as --test reads them. */
export async function loadTestRows(schema: Schema, outputs: number, source: TableSource, note: Note): Promise<Dataset> {
  const [roles, images] = [rolesInSchema(schema), await areImages({ data: [source], schema })];
  const table = inPlainNumbers(
    await readSource(source, images && "test", readingUnder(schema), roles.labels[0]),
    notationsIn(schema),
  );
  for (const line of table.notes) note(line);
  const numeric = numbersIn(schema).map(({ name }) => name);
  return encodeRows(schema, outputs, [usableRowsOf(table, roles, numeric, schema.missing, note)], table.file, note);
}

/** `split` is false for a table, and `label` names the labels of images. */
function readSource(source: TableSource, split: Split | false, reading: Reading, label?: string): Promise<Table> {
  return split ? readImages(nameOf(source), split, label) : openTable(source, reading);
}

function usableRowsOf(
  table: Table,
  roles: Roles,
  numeric: readonly string[],
  missing: DataSettings["missing"],
  note: Note,
): Selection {
  noteMarks(table, numeric, note);
  const filters = trainingFilters(roles, missing);
  const usable = filters.reduce((rows, filter) => filter.pass(rows), new Selection(withAmounts(table, numeric)));
  for (const filter of filters) filter.finish(table.file, note);
  return usable;
}

function encodeRows(schema: Schema, outputs: number, parts: readonly Selection[], origin: string, note: Note): Dataset {
  const warnings = new EncodingWarnings();
  const features = encodeFeatures(schema, parts, warnings);
  const targets = encodeTargets(schema, outputs, parts, warnings);
  if (
    schema.task === "classify" &&
    targets.rows > 1 &&
    range(targets.rows).every((row) => trueClass(targets, row) < 0)
  ) {
    const { name, classes } = schema.label;
    const cause = `no row has one of the model's classes (${list(classes)}); this one has ${quote(parts[0].cells(name)[0] ?? "")}`;
    throw errorAt(parts[0].place(0, name), cause, "Spell the labels as the training rows do");
  }
  for (const line of warnings.notes(origin)) note(line);
  const balance = encodeBalance(schema, targets);
  return { features, targets, ...(balance && { balance }) };
}

/** Whether the sources are images. They, and a given schema, must all be of one kind. */
export async function areImages({ data, test, schema }: DataSources): Promise<boolean> {
  const isImages = async (source: TableSource): Promise<boolean> => typeof source === "string" && holdsImages(source);
  const images = schema ? imageOf(schema.features) !== undefined : await isImages(data[0]);
  const [wanted, other] = images ? ["images", "a table"] : ["a table", "images"];
  for (const path of test === undefined ? data : [...data, test]) {
    if ((await isImages(path)) === images) continue;
    const reason = schema ? `the given schema is for ${wanted}` : `${nameOf(data[0])} holds ${wanted}`;
    throw new InputError(
      `${nameOf(path)} is read as ${other}, but ${reason}. Give only CSV files, or only IDX images.`,
    );
  }
  return images;
}

function checkSources({ data, test, holdout, group }: DataSources): void {
  checkGroup(group, holdout);
  if (data.length === 0) throw new InputError("There is no training data. Give a CSV file or IDX images with --data.");
  if (holdout === undefined) return;
  if (test !== undefined) throw new InputError("--test and --holdout both choose the test rows. Give only one.");
  if (!(holdout > 0 && holdout < 1)) {
    throw new InputError(`--holdout ${holdout} is not a fraction between 0 and 1. Give one such as 0.2.`);
  }
}
