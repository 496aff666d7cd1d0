// npm run fuzz -- [--minutes N] [TARGET...]
// Fuzzes each target, guided by coverage. An input that fails is written to found/TARGET, where `npm test` replays it
// from then on. The inputs that reached new code stay in the cache, so a later run goes on from them.
import { randomInt } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { Worker } from "node:worker_threads";
import { cacheFolder, sha256 } from "../../dist/runtime/openfhe/cache.js";
import { scratch, TARGETS } from "./targets.mjs";

const HANG_SECONDS = 10;

const { values: flags, positionals } = parseArgs({
  options: { minutes: { type: "string", default: "10" } },
  allowPositionals: true,
});
if (!(Number(flags.minutes) > 0) || positionals.some((name) => !Object.hasOwn(TARGETS, name))) {
  console.error(`Give --minutes above 0, and any of ${Object.keys(TARGETS).join(", ")}.`);
  process.exit(2);
}

function save(folder, input) {
  mkdirSync(folder, { recursive: true });
  const path = join(folder, sha256(input).slice(0, 12));
  writeFileSync(path, input);
  return path;
}

/** Ends early if the thread hangs or dies. */
async function fuzz(target) {
  const corpus = join(cacheFolder(), "fuzz", target);
  mkdirSync(corpus, { recursive: true });
  const earlier = readdirSync(corpus).map((name) => readFileSync(join(corpus, name)));
  const worker = new Worker(new URL("search.mjs", import.meta.url), {
    workerData: { target, earlier, seed: randomInt(2 ** 32) },
    // A thread that is ended cannot clear up after itself.
    env: { ...process.env, TMPDIR: scratch },
    resourceLimits: { maxOldGenerationSizeMb: 2048 },
  });
  const [tally, faults] = [{ tried: 0, kept: 0 }, new Set()];
  let [input, timers] = [Buffer.alloc(0), []];
  const fail = (why) => {
    // Inputs that fail at one place in the code count as one.
    const place = /\n\s+at .*/.exec(why)?.[0] ?? why;
    if (faults.has(place)) return;
    faults.add(place);
    console.error(`${save(fileURLToPath(new URL(`found/${target}`, import.meta.url)), input)}: ${why}\n`);
  };
  await new Promise((end) => {
    const endWith = (why) => end(fail(why));
    const watchdog = setTimeout(endWith, 1000 * HANG_SECONDS, `no answer in ${HANG_SECONDS} s`);
    timers = [watchdog, setTimeout(end, 60_000 * flags.minutes)];
    worker.on("error", (error) => endWith(error.stack));
    worker.on("message", ({ trying, kept, failure }) => {
      if (failure) fail(failure);
      else tally[kept ? "kept" : "tried"]++;
      if (kept) save(corpus, input);
      if (trying) input = trying;
      watchdog.refresh();
    });
  });
  await worker.terminate();
  timers.forEach(clearTimeout);
  console.log(`${target}: ${tally.tried} inputs, ${tally.kept} reached new code, ${faults.size} kinds failed`);
  if (faults.size > 0) process.exitCode = 1;
}

for (const target of positionals.length > 0 ? positionals : Object.keys(TARGETS)) await fuzz(target);
