import { unsafeUniformIntDistribution, xoroshiro128plus } from "pure-rand";

/** What a stream of numbers is for. Each purpose has its own stream, so one never shifts another. */
const PURPOSES = ["weights", "rows", "batches", "holdout", "noise", "probe", "sample", "search"] as const;

export interface Random {
  /** In [0, 1). */
  uniform(): number;
  normal(): number;
  /** The numbers 0 to count - 1 in random order. */
  permutation(count: number): number[];
}

/** Seeded numbers for weights, row order and simulated noise. Never for keys or encryption. */
export function seededRandom(seed: number, purpose: (typeof PURPOSES)[number], round = 0): Random {
  const generator = xoroshiro128plus(seed ^ Math.imul(round * 16 + PURPOSES.indexOf(purpose), 0x9e3779b1));
  // Nearby seeds give related first outputs.
  for (let i = 0; i < 32; i++) generator.unsafeNext();
  const uniform = (): number => (generator.unsafeNext() >>> 0) / 2 ** 32;
  return {
    uniform,
    normal: () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform()),
    permutation(count) {
      const order = Array.from({ length: count }, (_, i) => i);
      for (let i = count - 1; i > 0; i--) {
        const j = unsafeUniformIntDistribution(0, i, generator);
        [order[i], order[j]] = [order[j], order[i]];
      }
      return order;
    },
  };
}
