import type { Checkpoint } from "../../store/checkpoint.js";
import type { Feed } from "./batches.js";

/** The steps that one call has to take. */
export interface StepRange {
  readonly start: Checkpoint;
  readonly to: number;
  readonly feed: Feed;
  /** Takes the state's records after each refresh. */
  save(step: number, records: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void>;
}
