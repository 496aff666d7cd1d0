// How fast this machine is beside the one that the cost model was fitted on. It scales the times that people are told,
// and nothing that the planner sees.

import { readFileSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import { type Chain, hasWidePrimes } from "../ir/parameters.js";
import { FITTED } from "../planner/cost/fitted.js";
import { referenceKernels, timeScaleOfProbe } from "../planner/cost/time.js";
import { cacheFolder } from "../runtime/openfhe/cache.js";
import { timeProbe } from "../runtime/openfhe/probe.js";
import { secondsOfUnit } from "../runtime/openfhe/unit.js";
import { requireWritable, writeWhole } from "../store/files.js";
import { SetupError } from "../support/errors.js";
import type { Observer } from "../support/observer.js";

const FORMAT = "blindgrad-calibration";
const VERSION = 1;
/** No machine's times lie outside these. */
const Seconds = z.number().min(1e-5).max(1e3);
const Measured = z.object({
  unitSeconds: Seconds,
  probeSeconds: Seconds.optional(),
  kernels: z
    .string()
    .regex(/^[a-z0-9]{1,16}$/)
    .optional(),
});
type Measured = z.infer<typeof Measured>;
const Stored = Measured.extend({ format: z.literal(FORMAT), version: z.literal(VERSION) });

export interface Calibration {
  readonly unitSeconds: number;
  /** The path of kernels that was timed. */
  readonly kernels: string;
  readonly timeScale: number;
  readonly path: string;
}

function calibrationPath(): string {
  return join(cacheFolder(), "calibration.json");
}

export async function calibrate({ onNote }: Pick<Observer, "onNote"> = {}): Promise<Calibration> {
  const path = calibrationPath();
  await mkdir(dirname(path), { recursive: true }).catch((error: Error) => {
    throw new SetupError(`Cannot make the cache folder (${error.message}). Set BLINDGRAD_CACHE to a writable folder.`);
  });
  await requireWritable(path);
  onNote?.("Timing encrypted arithmetic. Other work on this machine will skew the result.");
  const measured = { unitSeconds: await secondsOfUnit(onNote), ...(await timeProbe()) };
  // The seconds are kept rather than the ratio, which a refitted cost model would make wrong.
  await writeWhole(path, `${JSON.stringify({ format: FORMAT, version: VERSION, ...measured })}\n`);
  return calibrationOf(measured, path);
}

/** Wide primes run on scalar instructions, as the unit does. A file of an earlier release has only the unit. */
function calibrationOf({ unitSeconds, probeSeconds, kernels }: Measured, path: string, chain?: Chain): Calibration {
  const wide = chain && hasWidePrimes(chain);
  if (wide || !probeSeconds || !kernels) {
    return { unitSeconds, kernels: referenceKernels(chain), timeScale: unitSeconds / FITTED.unitSeconds, path };
  }
  return { unitSeconds, kernels, timeScale: timeScaleOfProbe(probeSeconds), path };
}

/** Null if `calibrate` has not run, or its file is damaged. */
export function storedCalibration(chain: Chain, { onNote }: Observer = {}): Calibration | null {
  const path = calibrationPath();
  try {
    return calibrationOf(Stored.parse(JSON.parse(readFileSync(path, "utf8"))), path, chain);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || code === "ENOTDIR") return null;
  }
  onNote?.(`Ignoring ${path}, which is damaged or unreadable. Run \`blindgrad calibrate\` to replace it.`);
  return null;
}

/** What to multiply a plan's predicted seconds by on this machine: 1 without a calibration. */
export function timeScale(chain: Chain, observer: Observer = {}): number {
  return storedCalibration(chain, observer)?.timeScale ?? 1;
}
