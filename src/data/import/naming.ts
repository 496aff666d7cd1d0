// The names and sizes of an imported model's columns: from a table like those it was trained on, or else from the model.

import { range, sum } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { errorAt, list, quote } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import { positionOf } from "../encode/columns.js";
import { Selection } from "../encode/selection.js";
import { chooseColumns } from "../profile/choices.js";
import { openForChoices } from "../profile/columns.js";
import { sortNames } from "../read/cells.js";
import type { TableSource } from "../read/rows.js";
import type { Naming, NumberColumn } from "./to-weights.js";
import type { ImportedNetwork } from "./trace.js";

export interface ColumnChoices {
  readonly label?: readonly string[];
  readonly ignore?: readonly string[];
}

const unscaled = (name: string): NumberColumn => ({ name, mean: 0, deviation: 1 });

function sizesOf({ output, answer }: ImportedNetwork): { inputs: number; labels: number } {
  return {
    inputs: (output.hidden[0]?.sums ?? output).weights.rows,
    labels: answer === "values" ? output.bias.length : 1,
  };
}

export function namingOfModel(
  network: ImportedNetwork,
  { label = [], ignore }: ColumnChoices,
  note: Note,
): Omit<Naming, "name"> {
  const [{ columns, scaler }, { inputs, labels }] = [network, sizesOf(network)];
  if (ignore) throw new InputError("--ignore names columns of --data. Give that too, or leave it out.");
  if (label.length > 0 && label.length !== labels)
    throw new InputError(`The model predicts ${labels} column(s), and --label names ${label.length}. Name each once.`);
  const features = range(inputs).map((i): NumberColumn => {
    const name = columns?.[i] ?? `x${i}`;
    const at = (values: readonly number[]): number => values[i % values.length];
    return scaler ? { name, mean: at(scaler.offsets), deviation: Math.abs(1 / at(scaler.factors)) } : unscaled(name);
  });
  if (!columns)
    note(
      `The model does not name its columns, so they are ${list(features.map(({ name }) => name))}. --data takes a table's names.`,
    );
  if (!scaler)
    note(
      "Warning: the model does not scale its columns. Before you train it further, import it with --data, so that they are.",
    );
  return { features, labels: range(labels).map((i) => unscaled(label[i] ?? (labels === 1 ? "target" : `target${i}`))) };
}

export async function namingOfTable(
  network: ImportedNetwork,
  source: TableSource,
  choices: ColumnChoices,
  note: Note,
): Promise<Omit<Naming, "name">> {
  const table = await openForChoices(source, choices);
  const [{ labels, ignored }, wanted, rows] = [
    chooseColumns(table, choices, note),
    sizesOf(network),
    new Selection(table),
  ];
  const others = range(table.columns.length).filter(
    (i) => !labels.includes(i) && !ignored.has(i) && !table.spare.has(i),
  );
  const features = network.columns?.map((name) => positionOf(table, name)) ?? others;
  if (features.length !== wanted.inputs || labels.length !== wanted.labels) {
    const cause = `the table has ${features.length} columns to learn from and ${labels.length} to predict, and the model has ${wanted.inputs} and ${wanted.labels}`;
    throw errorAt({ file: table.file }, cause, "Name the labels with --label, and further columns with --ignore");
  }
  const measured = (position: number): NumberColumn => {
    const name = table.columns[position];
    const values = rows.numbers(name).filter((value) => !Number.isNaN(value));
    const mean = sum(values) / (values.length || 1);
    return { name, mean, deviation: Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / values.length) || 1 };
  };
  return {
    ...(network.answer !== "values" &&
      !network.classes && { classes: classesIn(rows, table.columns[labels[0]], network, note) }),
    features: features.map(measured),
    labels: labels.map((i) => (network.answer === "values" ? measured(i) : unscaled(table.columns[i]))),
  };
}

/** For a model that only numbers its classes. scikit-learn and PyTorch's data sets number them in sorted order. */
function classesIn(rows: Selection, label: string, { output }: ImportedNetwork, note: Note): string[] {
  const [classes, wanted] = [
    sortNames(new Set(rows.cells(label).filter((cell) => cell !== ""))),
    Math.max(2, output.bias.length),
  ];
  if (classes.length !== wanted) {
    const cause = `column ${quote(label)} has ${classes.length} classes, and the model has ${wanted}`;
    throw errorAt({ file: rows.table.file }, cause, "Give rows of every class, and name their column with --label");
  }
  note(`The model does not name its classes, so they are taken to be ${list(classes)}, in that order.`);
  return classes;
}
