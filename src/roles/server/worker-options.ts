// Apart from worker.ts, so that neither the package's types nor its start need BullMQ.

import type { Observer } from "../../support/observer.js";

export interface WorkOptions extends Observer {
  /** The URL of the Redis that the trainer uses. */
  readonly queue: string;
  /** How long a worker may be silent before its task goes to another. 30 unless given. A task may take any time. */
  readonly lockSeconds?: number;
  /** The folder in which it keeps its rows. `rows` in blindgrad's cache, unless given. */
  readonly cache?: string;
  /** The most that it keeps there. 10 unless given. */
  readonly cacheGb?: number;
}

export interface WorkOutcome {
  /** How many it finished. */
  readonly tasks: number;
}
