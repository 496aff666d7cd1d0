// Apart from work.ts, so that neither the package's types nor its start need BullMQ.

import type { Observer } from "../../support/observer.js";

export interface WorkOptions extends Observer {
  /** The URL of the Redis that the trainer uses. */
  readonly queue: string;
  /** How long a worker may be silent before its task goes to another. 30 unless given. A task may take any time. */
  readonly lockSeconds?: number;
}

export interface WorkOutcome {
  /** How many it finished. */
  readonly tasks: number;
}
