// T, the unit of the records' targets: the seconds that release 2197f93 takes to train its own `mnist` record here.
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { blindgrad, blindgradJson, builtCommit } from "../checkouts.mjs";
import { RECORDS } from "./cases.mjs";

const RELEASE = "2197f93";
const [STEPS, BATCH] = [140, 128];
const TIMED_STEPS = 8;

/** Gives a function that measures T, from a few steps. The keys and the upload are made once, in `folder`. */
export async function baselineIn(folder, data) {
  const [release, at] = [builtCommit(RELEASE), (file) => join(folder, file)];
  if (!existsSync(at("rows.bg"))) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const rows = (await RECORDS.mnist.split(data, folder)).first(TIMED_STEPS * BATCH);
    blindgrad(release, ["keygen", join(release.root, "bench/records/mnist.mlp"), "--data", rows, "-o", at("keys")]);
    blindgrad(release, ["encrypt", at("keys/public"), "--data", rows, "-o", at("rows.bg")]);
  }
  return () => {
    rmSync(at("run"), { recursive: true, force: true });
    const started = performance.now();
    const args = ["train", at("keys/server"), "--data", at("rows.bg"), "--steps", `${TIMED_STEPS}`, "-o", at("run")];
    const { secondsPerStep } = blindgradJson(release, args);
    return (performance.now() - started) / 1000 + (STEPS - TIMED_STEPS) * secondsPerStep;
  };
}
