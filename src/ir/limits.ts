import { InputError } from "../support/errors.js";

/** What the compiler and the readers refuse to go beyond. docs/reference/language.md lists them. */
export const LIMITS = {
  modelFileBytes: 2 ** 20,
  hiddenLayers: 64,
  units: 65_536,
  batch: 65_536,
  operations: 2_000_000,
  columns: 100_000,
  categories: 1_000,
  components: 512,
  minLogRing: 8,
  maxLogRing: 17,
} as const;

/** `operations` is an estimate for one step, made before anything large is built. */
export function requireFewOperations(operations: number): void {
  if (operations <= LIMITS.operations) return;
  const [needed, limit] = [operations, LIMITS.operations].map((count) => count.toLocaleString("en"));
  throw new InputError(
    `A step of this model would take about ${needed} operations, and the limit is ${limit}. ` +
      "Use narrower layers or a smaller batch.",
  );
}
