// What a recipe needs to know of the data.

import { largest } from "../../support/arrays.js";
import { imageOf, type Schema } from "../encode/schema.js";

export interface Facts {
  readonly rows: number;
  readonly columns: number;
  readonly kind: "table" | "images" | "embedding";
  /** How many deviations the farthest regression target lies from its mean; 0 for classes. */
  readonly farthestTarget: number;
}

/** An embedding is many numbers on one scale, and little else. So are pixels that were saved as columns. */
const EMBEDDING = { columns: 96, share: 0.8, ratio: 4 };

export function kindOf({ features }: Schema): Facts["kind"] {
  if (imageOf(features)) return "images";
  const numbers = features.filter((feature) => feature.kind === "number");
  if (numbers.length < EMBEDDING.columns) return "table";
  const usual = numbers.map(({ deviation }) => deviation).sort((a, b) => a - b)[numbers.length >> 1];
  // A column of 0 and 1 gives itself away: its variance follows from its mean.
  const alike = numbers.filter(
    ({ mean, deviation }) =>
      largest([deviation / usual, usual / deviation]) < EMBEDDING.ratio &&
      Math.abs(deviation ** 2 - mean * (1 - mean)) > 1e-9,
  );
  return alike.length >= EMBEDDING.share * features.length ? "embedding" : "table";
}
