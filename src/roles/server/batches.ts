// Which stored ciphertexts make up each batch.

import type { Plan } from "../../ir/plan.js";
import { assembleInput, type Term } from "../../runtime/assemble.js";
import type { CipherBatch } from "../../runtime/cipher-state.js";
import { drawsAt, occupancyOf } from "../../runtime/mixing.js";
import type { Handle, OpenFheBackend } from "../../runtime/openfhe/backend.js";
import type { Scratch } from "../../store/container.js";
import type { Upload } from "../../store/upload.js";
import { range } from "../../support/arrays.js";
import { type Holding, rowsOf } from "./uploads.js";

export interface StoredBatch extends Pick<CipherBatch<Handle>, "samples" | "gaps"> {
  readonly terms: readonly (Term & { readonly upload: Upload; readonly index: number })[];
}

/** Those of one owner after another. */
export function batchesOf(holdings: readonly Holding[]): StoredBatch[] {
  return holdings.flatMap((holding) =>
    range(holding[0].batches).map((index) => ({
      samples: holding[0].samplesIn(index),
      terms: holding.map((upload) => termOf(upload, index)),
    })),
  );
}

function termOf(upload: Upload, index: number): StoredBatch["terms"][number] {
  return { upload, index, ...(upload.isImaginary(index) && { imaginary: true }) };
}

/** What a run trains on, in the terms of a `Course`. */
export interface Feed {
  readonly batches: number;
  readonly mixed: boolean;
  at(batch: number): StoredBatch;
}

/** Mixing takes a level that only some uploads have to spare. Without it, a step takes one owner's batch. */
export function feedOf(holdings: readonly Holding[], { training }: Plan): Feed {
  const batches = batchesOf(holdings);
  const mixed = holdings.length > 1 && holdings.every(([{ details }]) => details.mixable);
  const mixedAt = (step: number): StoredBatch => {
    const draws = drawsAt(rowsOf(holdings), training.batch, step);
    const terms = draws.map(({ owner, batch, places }) => ({ ...termOf(holdings[owner][0], batch), places }));
    return { ...occupancyOf(draws), terms };
  };
  return { batches: batches.length, mixed, at: mixed ? mixedAt : (batch) => batches[batch] };
}

/** Each ciphertext is read when a program asks for it. */
export function loadBatch(
  { terms, ...rows }: StoredBatch,
  backend: OpenFheBackend,
  scratch: Scratch,
): CipherBatch<Handle> {
  return {
    ...rows,
    input: (input) =>
      assembleInput(terms[0].upload.plan, backend, input, terms, (i) =>
        terms[i].upload.load(terms[i].index, input, backend, scratch),
      ),
  };
}
