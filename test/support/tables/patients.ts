// Made-up patients, whose columns go together as real ones do, and differ greatly between children and adults.

import { range } from "../../../src/support/arrays.js";
import { seededRandom } from "../../../src/support/random.js";

export function patients(count, [youngest, oldest], seed = 0) {
  const random = seededRandom(seed, "probe");
  return range(count).map((i) => {
    const age = Math.round(youngest + (oldest - youngest) * random.uniform());
    const grown = Math.min(1, age / 18);
    const height = Math.round(80 + 92 * grown + 7 * random.normal());
    const weight = Number((10 + 62 * grown ** 2 + (4 + 8 * grown) * random.normal()).toFixed(1));
    const sugar = Math.round(100 + 20 * random.normal());
    const smoker = age > 17 && random.uniform() < 0.3 ? "yes" : "no";
    const risk = (sugar - 100) / 10 + (smoker === "yes" ? 1.5 : 0) + ((age - 45) / 30) ** 2 - 1.5;
    const ill = random.uniform() < 1 / (1 + Math.exp(-risk)) ? "yes" : "no";
    return { id: `P${seed}${1000 + i}`, age, height, weight, sugar: i % 17 === 0 ? "" : sugar, smoker, ill };
  });
}

export function csvOf(rows, columns = Object.keys(rows[0])) {
  return [columns, ...rows.map((row) => columns.map((name) => row[name]))].map((cells) => `${cells}\n`).join("");
}
