import type { Checkpoint } from "../../store/checkpoint.js";
import type { Upload } from "../../store/upload.js";

/** The steps that one call has to take. */
export interface StepRange {
  readonly start: Checkpoint;
  readonly to: number;
  readonly uploads: readonly Upload[];
  /** Takes the state's records after each refresh. */
  save(step: number, records: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void>;
}
