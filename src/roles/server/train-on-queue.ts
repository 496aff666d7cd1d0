// Training by workers. The trainer loads no keys and only moves bytes; between two cycles it alone holds the state.

import { cycleTasks } from "../../planner/tasks.js";
import type { Address } from "../../queue/address.js";
import { Dispatcher, type Feed } from "../../queue/dispatcher.js";
import { Link } from "../../queue/link.js";
import { attend, leave, type Member, member, mismatch } from "../../queue/members.js";
import type { Course } from "../../runtime/cycles.js";
import { runCycles } from "../../runtime/cycles.js";
import type { KeyFolder } from "../../store/key-folder.js";
import { formatCount } from "../../support/format.js";
import type { Observer } from "../../support/observer.js";
import { TrainingClock } from "../training-clock.js";
import type { StepRange } from "./step-range.js";
import { batchesOf } from "./uploads.js";

/** Returns the seconds that the steps took. */
export async function trainOnQueue(
  keys: KeyFolder,
  stepRange: StepRange,
  address: Address,
  observer: Observer,
): Promise<number> {
  const [link, me] = [new Link(address, observer), member("trainer", keys.identity)];
  let dispatcher: Dispatcher | undefined;
  try {
    await attend(link, me, reviewOfWorkers(link, me));
    dispatcher = new Dispatcher(link, keys.identity);
    return await dispatchCycles(keys, stepRange, dispatcher, observer);
  } finally {
    link.fail(new Error("The training has ended."));
    await Promise.all([dispatcher?.close(), leave(link, me)]);
    link.close();
  }
}

async function dispatchCycles(
  { plan }: KeyFolder,
  { start, to, uploads, save }: StepRange,
  dispatcher: Dispatcher,
  observer: Observer,
): Promise<number> {
  const batches = batchesOf(uploads);
  const whole = cycleTasks(plan, plan.steps.length);
  let state: Buffer[] = [];
  for (const index of plan.state.keys()) state.push(await start.file.read(index));

  const clock = new TrainingClock(plan, start.details.step, to, observer);
  const course: Course = {
    training: plan.training,
    stepsPerCycle: plan.steps.length,
    batches: batches.length,
    from: start.details.step,
    to,
    async onRefresh(done) {
      await save(done, state);
      clock.refreshed(done);
    },
  };
  await runCycles(course, async (cycle) => {
    const steps = cycle.map(({ batch, rate }) => ({ ...batches[batch], rate }));
    const feed: Feed = {
      // The refresh comes after the steps, and has no batch.
      step(position) {
        const step = steps.at(position);
        return step ? { rate: step.rate, samples: step.upload.samplesIn(step.index) } : { rate: 0, samples: 0 };
      },
      async read({ op, position, index }) {
        const { upload, index: batch } = steps[position];
        return op === "state" ? state[index] : upload.file.read(upload.locate(batch, index).record);
      },
    };
    state = await dispatcher.run(steps.length === plan.steps.length ? whole : cycleTasks(plan, steps.length), feed);
  });
  return clock.seconds;
}

function reviewOfWorkers(link: Link, me: Member): (workers: Member[]) => void {
  let before = 0;
  return (workers) => {
    for (const worker of workers) {
      const fault = mismatch(worker, me);
      if (fault) link.say(`The worker ${worker.name} is refused: it has ${fault}.`);
    }
    const [count, { label }] = [workers.filter((worker) => !mismatch(worker, me)).length, link.address];
    if (count === 0)
      link.say(`Waiting for a worker at ${label}. Start one with \`blindgrad worker\` and the same server folder.`);
    else if (count !== before) link.say(`Training with ${formatCount(count, "worker")} at ${label}.`);
    before = count;
  };
}
