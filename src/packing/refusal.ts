// How a packing declines a graph. The planner then goes on with the others, and the report has the note.

import { LIMITS } from "../ir/limits.js";
import { InputError } from "../support/errors.js";

export class UnpackableError extends InputError {
  constructor(
    message: string,
    readonly note: string,
  ) {
    super(message);
  }
}

/** `operations` is an estimate for one step, made before anything large is built. */
export function requireFewOperations(operations: number, packing: string): void {
  if (operations <= LIMITS.operations) return;
  const [needed, limit] = [operations, LIMITS.operations].map((count) => count.toLocaleString("en"));
  throw new UnpackableError(
    `A step of this model would take about ${needed} operations, and the limit is ${limit}. ` +
      "Use narrower layers or a smaller batch.",
    `Packing by ${packing} was not tried, because a step would take too many operations.`,
  );
}
