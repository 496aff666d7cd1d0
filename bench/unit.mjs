// The unit of speed: one rotation of a fresh ciphertext at ring 2^16, depth 25, a 53-bit scale and five digits.
import { OpenFheBackend } from "../dist/runtime/openfhe/backend.js";

const stages = [1, 1].map((layers) => ({ layers, babySteps: 2 }));
const bootstrap = { slots: 4, toSlots: stages, toCoefficients: stages };
const PARAMETERS = { security: 128, logRing: 16, depth: 25, scaleBits: 53, correction: 1, digits: 5, bootstrap };

export async function secondsOfUnit() {
  const backend = await OpenFheBackend.open(PARAMETERS, console.error);
  await backend.generateKeyPair();
  await backend.generateKeys([{ kind: "rotation", by: 1, level: 25 }]);
  const value = await backend.encrypt(new Float64Array(2 ** 15), 25);
  const times = [];
  for (let i = 0; i < 11; i++) {
    const start = performance.now();
    backend.free(await backend.referenceRotate(value, 1));
    times.push((performance.now() - start) / 1000);
  }
  await backend.dispose();
  return times.sort((a, b) => a - b)[5];
}
