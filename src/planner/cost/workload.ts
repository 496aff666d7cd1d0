// What a program asks of the machine, counted so that it holds for any parameters.

import { fourierStages, traceRotations } from "../../ir/bootstrap.js";
import { type Instruction, maskCacheKey, multipliesCiphertexts, type Program } from "../../ir/ckks.js";
import { analyse } from "../../ir/graph.js";
import { evalModLevels, extendedPrimes, type Parameters, slotCount } from "../../ir/parameters.js";
import { largest, sum } from "../../support/arrays.js";

/** Operations whose cost grows with the number of primes alone. */
export const LINEAR_KINDS = ["add", "multiply", "scalar", "vector", "encode", "rescale", "diagonal"] as const;
export type LinearKind = (typeof LINEAR_KINDS)[number];

export class Workload {
  /** By level, the three phases of a key switch: decompositions, products with a key, and polynomials divided by P. */
  readonly switches: number[] = [];
  readonly keyProducts: number[] = [];
  readonly divisions: number[] = [];
  /** The key switches that hoisting adds to `switches`, since they share a decomposition. */
  sharedSwitches = 0;
  /** The primes that each kind of operation passes over. */
  readonly primes = Object.fromEntries(LINEAR_KINDS.map((kind) => [kind, 0])) as Record<LinearKind, number>;
  /** Masks that are laid out and transformed anew, before any prime is touched. */
  freshMasks = 0;
  bootstraps = 0;

  readonly #masks = new Set<string>();

  /** A mask that holds the rate is encoded once in a step, and then kept. */
  isNewMask(key: string): boolean {
    return this.#masks.size < this.#masks.add(key).size;
  }

  switchKeys(level: number, keys: number, times = 1, partsDivided = 2): void {
    this.switchPhases(level, times, keys * times, partsDivided * times);
  }

  switchPhases(level: number, decompositions: number, keyProducts: number, divisions: number): void {
    this.switches[level] = (this.switches[level] ?? 0) + decompositions;
    this.keyProducts[level] = (this.keyProducts[level] ?? 0) + keyProducts;
    this.divisions[level] = (this.divisions[level] ?? 0) + divisions;
  }
}

export function programWork(program: Program): Workload {
  const work = new Workload();
  for (const node of program.nodes) countInstruction(work, node);
  return work;
}

export function countInstruction(work: Workload, node: Instruction): void {
  const primes = node.level + 1;
  switch (node.op) {
    case "add":
    case "timesI":
      work.primes.add += primes * node.args.length;
      break;
    case "multiply":
      work.primes.multiply += primes;
      break;
    case "dot":
      // Each pair reads four polynomials, and three are written in all.
      work.primes.multiply += (primes * (2 * node.args.length + 3)) / 7;
      break;
    case "timesMonomial":
      work.primes.vector += primes;
      break;
    case "multiplyPlain":
      work.primes[node.plain.mask ? "vector" : "scalar"] += primes;
      if (!node.plain.mask || node.plain.rate === 0 || !work.isNewMask(maskCacheKey(node.plain, node.level, 0))) break;
      work.primes.encode += primes;
      work.freshMasks++;
      break;
    case "rescale":
      work.primes.rescale += primes + 1;
      break;
    case "relinearize":
      work.switchKeys(node.level, 1);
      // The rescaling that follows happens within the division by P.
      work.primes.rescale -= node.level;
      break;
    case "conjugate":
      work.switchKeys(node.level, 1);
      break;
    case "decompose":
      work.switchPhases(node.level, 1, 0, 0);
      work.sharedSwitches--;
      break;
    case "rotate":
      work.switchPhases(node.level, node.hoisted ? 0 : 1, node.by.filter((by) => by !== 0).length, 2);
      if (node.hoisted) work.sharedSwitches++;
      break;
    case "bootstrap":
      work.bootstraps++;
      break;
    case "input":
    case "state":
      break;
  }
}

/** How many relinearised products the sine makes at each of its first levels. Each further one has one. */
const SINE_PRODUCTS = [1, 1, 2, 2];

const SINE_TERMS_A_PRODUCT = 4;

export function bootstrapWork(parameters: Parameters): Workload {
  const work = new Workload();
  const { depth, bootstrap } = parameters;
  const sineLevel = depth - bootstrap.toSlots.length;
  const sines = bootstrap.slots < slotCount(parameters) ? 1 : 2;

  work.switchKeys(depth, 1);
  for (const round of traceRotations(parameters)) work.switchKeys(depth, round.length);
  for (const { level, diagonals, babySteps, giantSteps } of fourierStages(parameters)) {
    work.switchKeys(level, babySteps - 1);
    work.switchKeys(level, 1, giantSteps, 1);
    work.primes.diagonal += diagonals * extendedPrimes(parameters, level);
  }
  work.switchKeys(sineLevel + 1, 1);
  work.primes.rescale += (1 + sines) * (depth + 1);
  for (let i = 0; i < evalModLevels(parameters); i++) {
    const products = SINE_PRODUCTS[i] ?? 1;
    work.switchKeys(sineLevel - i, 1, products * sines);
    work.primes.multiply += products * sines * (sineLevel + 1 - i);
    work.primes.add += SINE_TERMS_A_PRODUCT * products * sines * (sineLevel + 1 - i);
  }
  if (sines === 1) work.switchKeys(sineLevel - evalModLevels(parameters) - bootstrap.toCoefficients.length, 1);
  return work;
}

/**
 * The towers of raised digits for each prime of a decomposed value. A footprint holds for any chain, so this is an
 * allowance. It covers up to three digits at the value's level.
 */
const RAISED_TOWERS_A_PRIME = 5;

/** Memory in towers. */
export interface Footprint {
  readonly peak: number;
  /** The most that is alive beside a bootstrap. */
  readonly besideBootstrap: number;
  /** The encoded masks and monomials that are kept, by what tells them apart. */
  readonly masks: ReadonlyMap<string, number>;
}

export function footprint(program: Program): Footprint {
  const { nodes } = program;
  const parts = analyse<Instruction, number>(program, (node, args) =>
    multipliesCiphertexts(node) ? 3 : node.op === "add" ? largest(args) : 2,
  );
  const size = (id: number): number =>
    (parts[id] + (nodes[id].op === "decompose" ? RAISED_TOWERS_A_PRIME : 0)) * (nodes[id].level + 1);
  const masks = new Map<string, number>();
  let alive = sum(nodes.map(({ op }, id) => (op === "state" ? size(id) : 0)));
  let [peak, besideBootstrap] = [alive, 0];
  nodes.forEach((node, id) => {
    if (node.op !== "state") alive += size(id);
    peak = Math.max(peak, alive);
    if (node.op === "bootstrap") besideBootstrap = Math.max(besideBootstrap, alive);
    if (node.op === "multiplyPlain" && node.plain.mask) {
      // One for full tiles, and one for the last.
      const copies = node.plain.mask.firstSample === undefined ? 1 : 2;
      masks.set(maskCacheKey(node.plain, node.level, nodes[node.args[0]].level), copies * (node.level + 1));
    }
    if (node.op === "timesMonomial" && node.power > 0) {
      // One residue is kept of each run, which is as long as the largest power of two in the power.
      const run = node.power & -node.power;
      for (let prime = 0; prime <= node.level; prime++) masks.set(`X^${node.power} ${prime}`, 1 / run);
    }
    for (const dead of node.frees) alive -= size(dead);
  });
  return { peak, besideBootstrap, masks };
}
