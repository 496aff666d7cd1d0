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
  parties: 10,
  minLogRing: 8,
  maxLogRing: 17,
} as const;
