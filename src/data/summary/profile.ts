// What `init` needs to know of the owners' tables, from their summaries.

import { DEFAULT_DATA } from "../../model/model.js";
import { largest } from "../../support/arrays.js";
import type { Schema } from "../encode/schema.js";
import { kindOf } from "../profile/facts.js";
import type { Profile } from "../profile/profile.js";
import { type Agreement, agreementOf } from "./agreed.js";
import { fitToSummaries, readingOf } from "./fit.js";
import type { OwnersSummary } from "./format.js";

/** A summary hides the farthest labels. They are taken to lie this many times as far out as its outer quantiles. */
const HIDDEN_TAIL = 1.5;

export function profileSummaries(summaries: readonly OwnersSummary[], ignore: readonly string[]): Profile {
  const notes: string[] = [];
  const agreement = agreementOf(summaries, ignore, (line) => notes.push(line));
  const { labels, task, rows } = agreement;
  const features = agreement.blocks.flatMap((block) => block.features);
  const numbers = features.flatMap(({ byOwner }) => byOwner.filter((each) => each.kind === "number"));
  // Finer pieces than any owner's would only be guessed at.
  const finest = Math.max(2, largest(numbers.map(({ between }) => between.length)));
  const profileWith = (wanted: Profile["settings"]): Profile => {
    const settings = {
      ...wanted,
      ...(wanted.pieces && { pieces: Math.min(wanted.pieces, finest) }),
      sample: undefined,
    };
    const { schema, explained } = fitToSummaries(agreement, settings);
    const profile: Profile = {
      settings,
      schema,
      leftOut: ignore.map((column) => ({ column, reason: "named in --ignore" })),
      facts: {
        rows,
        columns: schema.features.length,
        kind: kindOf(schema),
        farthestTarget: farthestTarget(schema, agreement),
      },
      notes,
      refit: profileWith,
      withPiecesIfTheyHelp: () => profile,
      withLogIfItHelps: () => profile,
      explained: () => explained,
    };
    return profile;
  };
  return profileWith({
    ...DEFAULT_DATA,
    ...readingOf(agreement),
    labels: labels.map(({ name }) => name),
    ignore,
    task,
    rows,
  });
}

function farthestTarget(schema: Schema, { labels }: Agreement): number {
  if (schema.task === "classify") return 0;
  const distances = schema.targets.flatMap(({ mean, deviation }, i) =>
    labels[i].byOwner.flatMap((each) =>
      each.kind === "number" ? each.quantiles.map((value) => Math.abs(value - mean) / deviation) : [],
    ),
  );
  return HIDDEN_TAIL * largest(distances);
}
