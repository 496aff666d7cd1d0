// A fixed piece of work that tells how fast the engine is on this machine. The unit cannot: it is OpenFHE's scalar
// arithmetic, and takes the same time whichever kernels the machine has.

import type { Parameters } from "../../ir/parameters.js";
import { chunks, range } from "../../support/arrays.js";
import { type Handle, OpenFheBackend } from "./backend.js";

const STAGES = [1, 1].map((layers) => ({ layers, babySteps: 2 }));
const CHAIN: Parameters = {
  security: 128,
  logRing: 16,
  depth: 23,
  scaleBits: 40,
  correction: 4,
  digits: 3,
  primeBits: [44, ...Array(12).fill(40), ...Array(8).fill(50), ...Array(3).fill(42)],
  auxiliaryBits: Array(8).fill(50),
  bootstrap: { slots: 4, toSlots: STAGES, toCoefficients: STAGES },
};
/** Three levels at which steps work, and one at which a bootstrap does. */
const LEVELS = [2, 4, 7, 20];
/** More keys than a cache holds, as in a real step. */
const OFFSETS = range(6).map((i) => i + 1);
const TIMED_SECONDS = 5;

export class Probe {
  private constructor(
    readonly backend: OpenFheBackend,
    readonly values: readonly Handle[],
  ) {}

  /** The caller disposes of its back end. */
  static async open(): Promise<Probe> {
    const backend = await OpenFheBackend.open(CHAIN);
    try {
      await backend.generateKeyPair();
      await backend.generateEvaluationKeys(OFFSETS.map((by) => ({ by, level: CHAIN.depth })));
      const slots = new Float64Array(2 ** (CHAIN.logRing - 1)).fill(0.5);
      return new Probe(backend, await Promise.all(LEVELS.map((level) => backend.encrypt(slots, level))));
    } catch (error) {
      await backend.dispose();
      throw error;
    }
  }

  /** Much like a layer: a sum of products, and then a sum along an axis. */
  async round(): Promise<void> {
    const { backend } = this;
    for (const value of this.values) {
      const made = [await backend.multiply(value, value), await backend.multiply(value, value)];
      const last = (): Handle => made[made.length - 1];
      made.push(await backend.add([...made], [1, 1], 0));
      made.push(await backend.relinearize(last()));
      made.push(await backend.rescale(last()));
      for (const by of chunks(OFFSETS, 3)) made.push(await backend.rotate(last(), [0, ...by]));
      for (const each of made) backend.free(each);
    }
  }
}

/** The mean seconds of a round. The first is left out, since it has to get its memory. */
export async function timeProbe(): Promise<{ probeSeconds: number; kernels: string }> {
  const probe = await Probe.open();
  try {
    await probe.round();
    const started = performance.now();
    let [rounds, seconds] = [0, 0];
    for (; seconds < TIMED_SECONDS; rounds++) {
      await probe.round();
      seconds = (performance.now() - started) / 1000;
    }
    return { probeSeconds: seconds / rounds, kernels: probe.backend.describe().kernels };
  } finally {
    await probe.backend.dispose();
  }
}
