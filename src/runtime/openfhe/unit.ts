import type { Parameters } from "../../ir/parameters.js";
import { OpenFheBackend } from "./backend.js";

const STAGES = [1, 1].map((layers) => ({ layers, babySteps: 2 }));
const UNIT_PARAMETERS: Parameters = {
  security: 128,
  logRing: 16,
  depth: 25,
  scaleBits: 53,
  correction: 1,
  digits: 5,
  bootstrap: { slots: 4, toSlots: STAGES, toCoefficients: STAGES },
};

/** The unit of speed: one EvalRotate of a fresh ciphertext at these parameters, on all cores. */
export async function secondsOfUnit(log?: (line: string) => void): Promise<number> {
  const backend = await OpenFheBackend.open(UNIT_PARAMETERS, log);
  return backend.timeLibraryRotation().finally(() => backend.dispose());
}
