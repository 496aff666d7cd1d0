// Training by workers. The trainer loads no keys and only moves bytes.

import type { Address } from "../../queue/address.js";
import { Dispatcher, type StepInput } from "../../queue/dispatcher.js";
import { Link } from "../../queue/link.js";
import { Heartbeat, type Member, member, mismatch } from "../../queue/members.js";
import { Pool } from "../../queue/pool.js";
import { type Course, runCycles } from "../../runtime/cycles.js";
import type { KeyFolder } from "../../store/key-folder.js";
import { ownPlanRecord } from "../../store/own-plan.js";
import { formatCount } from "../../support/format.js";
import type { Observer } from "../../support/observer.js";
import { TrainingClock } from "../training-clock.js";
import type { StepRange } from "./step-range.js";

/** Returns the seconds that the steps took. */
export async function trainOnQueue(
  keys: KeyFolder,
  stepRange: StepRange,
  address: Address,
  observer: Observer,
): Promise<number> {
  const link = new Link(address, observer);
  const [pool, heartbeat] = [new Pool(link), new Heartbeat(link, member("trainer", keys.identity))];
  const { plan, own } = stepRange.start;
  const dispatcher = new Dispatcher(link, pool, plan, own && ownPlanRecord(own));
  try {
    await heartbeat.join(reviewOfWorkers(pool, heartbeat.me));
    return await dispatchCycles(stepRange, dispatcher, observer);
  } finally {
    link.fail(new Error("The training has ended."));
    await Promise.all([dispatcher.close(), pool.close(), heartbeat.leave()]);
    link.close();
  }
}

async function dispatchCycles(
  { start, to, feed, save }: StepRange,
  dispatcher: Dispatcher,
  observer: Observer,
): Promise<number> {
  const { plan } = start;
  let state: Buffer[] = [];
  for (const index of plan.state.keys()) state.push(await start.file.read(index));

  const clock = new TrainingClock(plan, start.details.step, to, observer);
  // The workers go on while a checkpoint is written.
  let saving = Promise.resolve();
  const course: Course = {
    training: plan.training,
    stepsPerCycle: plan.steps.length,
    batches: feed.batches,
    mixed: feed.mixed,
    from: start.details.step,
    to,
    async onRefresh(done) {
      await saving;
      saving = save(done, state).then(() => clock.refreshed(done));
      saving.catch((error: unknown) => dispatcher.link.fail(error));
    },
  };
  await runCycles(course, async (steps) => {
    const stepInputs = steps.map(({ batch, rate }): StepInput => {
      const { terms, ...rows } = feed.at(batch);
      return {
        rate,
        ...rows,
        terms: terms.map(({ imaginary, places }) => ({ imaginary, places })),
        recordsOf: (input) =>
          terms.map(({ upload, index }) => {
            const { record } = upload.locate(index, input);
            return { name: upload.file.nameOf(record), read: () => upload.file.sealed(record) };
          }),
      };
    });
    state = await dispatcher.run(state, stepInputs);
  }).finally(() => saving);
  return clock.seconds;
}

function reviewOfWorkers(pool: Pool, me: Member): (workers: Member[]) => void {
  const { link } = pool;
  return (workers) => {
    for (const worker of workers) {
      const fault = mismatch(worker, me);
      if (fault) link.say(`The worker ${worker.name} is refused: it has ${fault}.`);
    }
    const ready = workers.flatMap((worker) => (worker.queue && !mismatch(worker, me) ? worker.queue : []));
    const { label } = link.address;
    if (ready.length === 0)
      link.say(`Waiting for a worker at ${label}. Start one with \`blindgrad worker\` and the same server folder.`);
    else if (ready.length !== pool.workers.length)
      link.say(`Training with ${formatCount(ready.length, "worker")} at ${label}.`);
    pool.update(ready);
  };
}
