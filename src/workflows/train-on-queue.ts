// Training by workers. The trainer loads no keys and only moves bytes; between two cycles it alone holds the state.

import { range } from "../arrays.js";
import { formatCount } from "../format.js";
import { cycleTasks } from "../planner/tasks.js";
import type { Address } from "../queue/address.js";
import { Dispatcher, type Feed } from "../queue/dispatcher.js";
import { Link } from "../queue/link.js";
import { attend, leave, type Member, member, mismatch } from "../queue/roster.js";
import { batchOrder, rateAt } from "../runtime/schedule.js";
import type { KeyFolder } from "../store/key-folder.js";
import type { Observer } from "./observer.js";
import type { Stretch } from "./train.js";
import { TrainingClock } from "./training-clock.js";
import { batchesOf } from "./uploads.js";

/** Returns the seconds that the steps took. */
export async function trainOnQueue(
  keys: KeyFolder,
  stretch: Stretch,
  address: Address,
  observer: Observer,
): Promise<number> {
  const [link, me] = [new Link(address, observer), member("trainer", keys.identity)];
  let dispatcher: Dispatcher | undefined;
  try {
    await attend(link, me, reviewOfWorkers(link, me));
    dispatcher = new Dispatcher(link, keys.identity);
    return await runCycles(keys, stretch, dispatcher, observer);
  } finally {
    link.fail(new Error("The training has ended."));
    await Promise.all([dispatcher?.close(), leave(link, me)]);
    link.close();
  }
}

async function runCycles(
  { plan }: KeyFolder,
  { start, to, uploads, save }: Stretch,
  dispatcher: Dispatcher,
  observer: Observer,
): Promise<number> {
  const batches = batchesOf(uploads);
  const order = batchOrder(plan.training.seed, batches.length);
  const whole = cycleTasks(plan, plan.steps.length);
  let state: Buffer[] = [];
  for (const index of plan.state.keys()) state.push(await start.file.read(index));

  const clock = new TrainingClock(plan, start.details.step, to, observer);
  for (let done = start.details.step; done < to; ) {
    const steps = range(Math.min(plan.steps.length, to - done)).map((position) => {
      const { upload, index } = batches[order(done + position)];
      return { upload, index, rate: rateAt(plan.training, done + position), samples: upload.samplesIn(index) };
    });
    const feed: Feed = {
      step: (position) => ({ rate: steps[position]?.rate ?? 0, samples: steps[position]?.samples ?? 0 }),
      async read({ op, position, index }) {
        const { upload, index: batch } = steps[position];
        return op === "state" ? state[index] : upload.file.read(upload.locate(batch, index).record);
      },
    };
    state = await dispatcher.run(steps.length === plan.steps.length ? whole : cycleTasks(plan, steps.length), feed);
    done += steps.length;
    await save(done, state);
    clock.refreshed(done);
  }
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
