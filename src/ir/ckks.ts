import type { Graph, Id } from "./graph.js";

/** A vector of ones and zeros. The plan's packing adds the fields that say where the ones lie. */
export interface Mask {
  /** If set, lanes that hold no sample are zero too, given that lane 0 is this sample of the batch. */
  readonly firstSample?: number;
}

/** A ciphertext of a batch has `count` runs of `slots` slots, one for each sample. They repeat to fill the ciphertext. */
export interface Lanes {
  readonly count: number;
  readonly slots: number;
}

/** factor · (the step's learning rate)^rate · mask */
export interface Plain {
  readonly factor: number;
  readonly rate: number;
  readonly mask: Mask | null;
}

/** Masks with equal keys differ at most by the step's rate and rows, so they share one kept encoding. */
export function maskCacheKey({ factor, rate, mask }: Plain, level: number, operandLevel: number): string {
  return JSON.stringify([factor, rate, { ...mask, firstSample: mask?.firstSample !== undefined }, level, operandLevel]);
}

export type CkksOp =
  /** A ciphertext of the step's batch, by its place in the plan's `inputs`. */
  | { readonly op: "input"; readonly index: number }
  /** A ciphertext of the state, by its place in the plan's `state`. */
  | { readonly op: "state"; readonly index: number }
  /** Σ times[i] · args[i] + constant, for whole `times`. */
  | { readonly op: "add"; readonly times: readonly number[]; readonly constant: number }
  | { readonly op: "multiply" }
  /** args[0] · args[1] + args[2] · args[3] + …, as one product. */
  | { readonly op: "dot" }
  /** Accepts an argument above its own level, so a product with 1 is how a value changes level. */
  | { readonly op: "multiplyPlain"; readonly plain: Plain }
  | { readonly op: "relinearize" }
  | { readonly op: "rescale" }
  /** Its argument, together with the raised digits that every rotation of it would otherwise make anew. */
  | { readonly op: "decompose" }
  /** The sum of the left rotations by each of `by`. `hoisted` tells the cost model that the argument is decomposed. */
  | { readonly op: "rotate"; readonly by: readonly number[]; readonly hoisted?: true }
  | { readonly op: "conjugate" }
  | { readonly op: "timesI" }
  /** The product with X^power, for 0 ≤ power < 2 · ring. It is exact, and takes no level. */
  | { readonly op: "timesMonomial"; readonly power: number }
  /** Returns half its argument, at the refreshed level. */
  | { readonly op: "bootstrap" };

/** Operations on single ciphertexts, before levels are assigned. */
export type CkksNode = CkksOp & { readonly args: readonly Id[] };
export type CkksGraph = Graph<CkksNode>;

/** `level` is that of the result. A product keeps its arguments' level until it is rescaled. */
export type LeveledNode = CkksNode & { readonly level: number };
export type LeveledGraph = Graph<LeveledNode>;

/** `frees` are the values that are dead once the instruction has run. */
export type Instruction = LeveledNode & { readonly frees: readonly Id[] };
export type Program = Graph<Instruction>;

export const UNIT: Plain = { factor: 1, rate: 0, mask: null };

/** Whether the result has a third part, until it is relinearised. */
export function multipliesCiphertexts({ op }: CkksOp): boolean {
  return op === "multiply" || op === "dot";
}

/** Whether the result must be rescaled. */
export function isProduct(node: CkksOp): boolean {
  return multipliesCiphertexts(node) || node.op === "multiplyPlain";
}

export function hasBootstraps({ nodes }: CkksGraph): boolean {
  return nodes.some(({ op }) => op === "bootstrap");
}
