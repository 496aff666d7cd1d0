// What the scripts that measure the engine directly have in common.
import { bootstrapRotations } from "../dist/ir/bootstrap.js";
import { OpenFheBackend } from "../dist/runtime/openfhe/backend.js";
import { seededRandom } from "../dist/support/random.js";

export const round = (value) => Number(value.toPrecision(4));

export async function openWithKeys(parameters, rotations) {
  const backend = await OpenFheBackend.open(parameters, console.error);
  await backend.generateKeyPair();
  await backend.generateEvaluationKeys(rotations);
  return backend;
}

export function randomSlots({ logRing }, period, magnitude, seed) {
  const random = seededRandom(seed, "probe");
  const values = Float64Array.from({ length: period }, () => (2 * random.uniform() - 1) * Math.sqrt(3) * magnitude);
  return Float64Array.from({ length: 2 ** (logRing - 1) }, (_, i) => values[i % period]);
}

/** Times one operation again and again. As JSON, it is the mean of its seconds without the worst. */
export class Timing {
  taken = [];

  constructor(operation) {
    this.take = async () => {
      const start = performance.now();
      await operation();
      this.taken.push((performance.now() - start) / 1000);
    };
  }

  toJSON() {
    return usual(this.taken);
  }
}

export function usual(times) {
  const kept = times.toSorted((a, b) => a - b).slice(0, -1);
  return round(kept.reduce((a, b) => a + b) / kept.length);
}

/** A pair of real vectors through one bootstrap, as the state goes. The caller disposes of the back end. */
export async function measureBootstrap(parameters, magnitude) {
  const backend = await openWithKeys(parameters, bootstrapRotations(parameters));
  await backend.prepareBootstrap();
  const [real, imaginary] = [1, 2].map((seed) => randomSlots(parameters, parameters.bootstrap.slots, magnitude, seed));
  const turned = await backend.timesI(await backend.encrypt(imaginary, 0));
  const input = await backend.add([await backend.encrypt(real, 0), turned], [1, 1], 0);
  const half = await backend.bootstrap(input);
  const found = await backend.decrypt(await backend.add([half, await backend.conjugate(half)], [1, 1], 0));
  const errors = found.map((value, i) => Math.abs(value - real[i]));
  const rms = Math.sqrt(errors.reduce((sum, error) => sum + error ** 2, 0) / errors.length);
  const [rmsBits, worstBits] = [rms, errors.reduce((a, b) => Math.max(a, b))].map((error) => round(-Math.log2(error)));
  const timing = new Timing(async () => backend.free(await backend.bootstrap(input)));
  return { rmsBits, worstBits, levelsLeft: backend.level(half), backend, timing };
}
