// Iris as arrays for the graph examples: standardised measurements and one-hot species, with every fifth row set aside.

import { readFileSync } from "node:fs";

const SPECIES = ["setosa", "versicolor", "virginica"];
const MEANS = [5.8, 3.1, 3.8, 1.2];
const DEVIATIONS = [0.8, 0.4, 1.8, 0.8];

const lines = readFileSync(new URL("data/iris.csv", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .slice(1);

function arraysOf(chosen: readonly string[]): { x: number[][]; y: number[][] } {
  const rows = chosen.map((line) => line.split(","));
  return {
    x: rows.map((cells) => MEANS.map((mean, i) => (Number(cells[i]) - mean) / DEVIATIONS[i])),
    y: rows.map((cells) => SPECIES.map((species) => Number(cells[4] === species))),
  };
}

export const training = arraysOf(lines.filter((_, i) => i % 5 !== 4));
export const test = arraysOf(lines.filter((_, i) => i % 5 === 4));

/** The share of the test rows whose highest score is that of their species. */
export function accuracyOf(scores: readonly number[][]): number {
  return scores.filter((row, i) => test.y[i][row.indexOf(Math.max(...row))] === 1).length / scores.length;
}
