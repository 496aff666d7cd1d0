// Which of the given uploads a run trains on, and what to say where they are not those of the run so far.

import type { CheckpointDetails } from "../../store/checkpoint.js";
import type { Upload } from "../../store/upload.js";
import { InputError } from "../../support/errors.js";
import type { Note } from "../../support/observer.js";
import { pathsOf } from "./uploads.js";

/** Version 2 marked a holdout only by its name. */
const HOLDOUT_NAME = /\.holdout\.[^./]*$/;

/** A pattern such as *.bg takes in the holdouts too, and a model that has learnt them scores too well. */
export function withoutHoldouts(
  uploads: readonly Upload[],
  soFar: CheckpointDetails | undefined,
  note?: Note,
): Upload[] {
  const isNew = ({ file }: Upload): boolean => !soFar?.uploads.includes(file.header.id);
  const held = uploads.filter((upload) => upload.details.holdout && isNew(upload));
  const kept = uploads.filter((upload) => !held.includes(upload));
  if (kept.length === 0) {
    throw new InputError(
      `${pathsOf(held)} was set aside to score on. Give the other upload that \`encrypt\` wrote, or add --with-holdouts.`,
    );
  }
  if (held.length > 0)
    note?.(`Not training on ${pathsOf(held)}, set aside to score on. --with-holdouts overrules that.`);
  const named = kept.filter((upload) => isNew(upload) && HOLDOUT_NAME.test(upload.file.path));
  if (named.length > 0) {
    note?.(
      `Warning: ${pathsOf(named)} is named like a holdout, and is trained on. Leave it out if it is to be scored on.`,
    );
  }
  return kept;
}

export function* remarksOnResuming(
  folder: string,
  { step, uploads }: CheckpointDetails,
  ids: readonly string[],
  goesOn: boolean,
): Generator<string> {
  if (step === 0) return;
  if (goesOn) yield `Resuming from step ${step}.`;
  if (uploads.join() === ids.join()) return;
  yield `Warning: the run so far had other uploads, or had them in another order. ${goesOn ? "It goes on with these" : "Nothing is trained on these"}. ` +
    `${folder} holds that earlier run; to start a new one, give another folder with -o.`;
}
