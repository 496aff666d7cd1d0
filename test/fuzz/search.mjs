// The thread that fuzzes one target. An input joins the corpus if V8 counts a block of our code as no earlier one did.
// Jazzer would do this, but its binary needs a newer glibc than Debian 12 has.
import { Session } from "node:inspector/promises";
import { parentPort, workerData } from "node:worker_threads";
import { mutated } from "./mutate.mjs";

const { target, earlier, seed } = workerData;
const session = new Session();
session.connect();
await session.post("Profiler.enable");
await session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
// Only code that is loaded from here on is counted by blocks.
const { attempt, TARGETS } = await import("./targets.mjs");
const { seededRandom } = await import("../../dist/support/random.js");

const OURS = new URL("../../dist/", import.meta.url).href;
const seen = new Set();

async function reachesMore(input) {
  parentPort.postMessage({ trying: input });
  const failure = await attempt(target, input).then(
    () => null,
    (error) => String(error?.stack ?? error),
  );
  if (failure) parentPort.postMessage({ failure });
  const before = seen.size;
  for (const { url, scriptId, functions } of (await session.post("Profiler.takePreciseCoverage")).result) {
    if (!url.startsWith(OURS)) continue;
    for (const { startOffset, endOffset, count } of functions.flatMap(({ ranges }) => ranges)) {
      seen.add(`${scriptId} ${startOffset} ${endOffset} ${Math.min(count, 2)}`);
    }
  }
  return !failure && seen.size > before;
}

const [corpus, random] = [[...TARGETS[target].seeds], seededRandom(seed, "probe")];
for (const input of corpus) await reachesMore(input);
for (const input of earlier.map((bytes) => Buffer.from(bytes))) if (await reachesMore(input)) corpus.push(input);
for (;;) {
  const input = mutated(corpus[Math.floor(random.uniform() * corpus.length)], corpus, random);
  if (!(await reachesMore(input))) continue;
  corpus.push(input);
  parentPort.postMessage({ kept: true });
}
