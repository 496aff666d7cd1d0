// Whether the keys' rate suits one owner's rows. The server cannot tell, so the owner tries it in the clear.

import type { Matrices } from "../../ir/matrix.js";
import type { Plan } from "../../ir/plan.js";
import { valueCount } from "../../ir/tensor.js";
import { initialState, shuffleIntoBatches } from "../../runtime/schedule.js";
import { sum } from "../../support/arrays.js";
import { list } from "../../support/messages.js";
import { tryTraining } from "../local/clear-training.js";

/** These keep a rehearsal to a second or two. A run that diverges mostly does so early, when its rate is highest. */
const MOST = { steps: 200, multiplications: 6e8 };
export const REHEARSED_ROWS = 4096;

export interface Rehearsal {
  readonly file: string;
  readonly sample: Matrices;
  /** The part of each step's rows that will be this owner's. */
  readonly share: number;
  readonly farColumns: readonly string[];
}

/** Null if nothing speaks against the rate. */
export async function rateWarning(plan: Plan, rehearsal: Rehearsal, signal?: AbortSignal): Promise<string | null> {
  const { file, sample, share, farColumns } = rehearsal;
  const { computation, training } = plan;
  const weights = sum(computation.states.map(valueCount));
  const steps = Math.min(training.steps, MOST.steps, Math.ceil(MOST.multiplications / (weights * training.batch)));
  const diverges = async (part: number): Promise<boolean> => {
    const batches = shuffleIntoBatches(sample, { ...training, batch: Math.ceil(part * training.batch) });
    const start = initialState(computation.states, training.seed);
    return !(await tryTraining({ computation, training, batches, start, steps }, null, { signal }));
  };

  const blame = farColumns.length > 0 ? `, which stand out in column ${list(farColumns)}` : "";
  const cause = `Warning: ${file}: the keys' rate of ${training.rate} is unsafe for these rows${blame}.`;
  if (await diverges(share)) {
    return `${cause} A rehearsal on them diverged. Find a rate with \`simulate --schema\` and the public folder, and have the server give it to \`train --rate\`.`;
  }
  // Rows that the encoding was fitted on may well need the others' beside them, and that is no news.
  if (share === 1 || farColumns.length === 0 || !(await diverges(1))) return null;
  return `${cause} A rehearsal diverged on them alone, though not as a part of each step. Train on them only with all other owners' uploads.`;
}
