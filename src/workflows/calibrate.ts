// How fast this machine is beside the one that the cost model was fitted on. It scales the times that people are told,
// and nothing that the planner sees.

import { readFileSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { SetupError } from "../errors.js";
import { requireWritable, writeWhole } from "../files.js";
import { FITTED } from "../planner/fitted.js";
import { cacheFolder } from "../runtime/openfhe/cache.js";
import { secondsOfUnit } from "../runtime/openfhe/unit.js";
import type { Observer } from "./observer.js";

const FORMAT = "blindgrad-calibration";
const VERSION = 1;
/** No machine's unit lies outside these. */
const PLAUSIBLE_SECONDS = { least: 1e-5, most: 1e3 };

export interface Calibration {
  readonly unitSeconds: number;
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
  onNote?.("Timing OpenFHE. Other work on this machine will skew the result.");
  const unitSeconds = await secondsOfUnit(onNote);
  // The seconds are kept rather than the ratio, which a refitted cost model would make wrong.
  await writeWhole(path, `${JSON.stringify({ format: FORMAT, version: VERSION, unitSeconds })}\n`);
  return { unitSeconds, timeScale: unitSeconds / FITTED.unitSeconds, path };
}

/** Null if `calibrate` has not run, or its file is damaged. */
export function storedCalibration({ onNote }: Observer = {}): Calibration | null {
  const path = calibrationPath();
  try {
    const { format, version, unitSeconds } = JSON.parse(readFileSync(path, "utf8"));
    const plausible =
      typeof unitSeconds === "number" &&
      unitSeconds >= PLAUSIBLE_SECONDS.least &&
      unitSeconds <= PLAUSIBLE_SECONDS.most;
    if (format === FORMAT && version === VERSION && plausible) {
      return { unitSeconds, timeScale: unitSeconds / FITTED.unitSeconds, path };
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || code === "ENOTDIR") return null;
  }
  onNote?.(`Ignoring ${path}, which is damaged or unreadable. Run \`blindgrad calibrate\` to replace it.`);
  return null;
}

/** What to multiply a plan's predicted seconds by on this machine: 1 without a calibration. */
export function timeScale(observer: Observer = {}): number {
  return storedCalibration(observer)?.timeScale ?? 1;
}
