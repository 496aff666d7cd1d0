import type { Plan } from "../ir/plan.js";
import type { Queue } from "../runtime/backend.js";
import type { Observer } from "../support/observer.js";
import { timeScale } from "./calibrate.js";

/** Times encrypted training and reports the time left: from the plan at first, then from whole cycles. */
export class TrainingClock {
  readonly #started = performance.now();
  #setAside = 0;
  #secondsPerStep: number;

  constructor(
    plan: Plan,
    readonly from: number,
    readonly to: number,
    readonly observer: Observer,
  ) {
    this.#secondsPerStep = plan.predicted.secondsPerStep * timeScale(plan.parameters);
    this.#report(from);
  }

  /** Seconds of training so far, without what was set aside. */
  get seconds(): number {
    return (performance.now() - this.#started - this.#setAside) / 1000;
  }

  /** Runs work that is another role's, such as encryption. It would wait for the queue, and that time is training's. */
  async aside<T>(queue: Pick<Queue<unknown>, "finished">, work: () => Promise<T>): Promise<T> {
    await queue.finished([]);
    const start = performance.now();
    return work().finally(() => {
      this.#setAside += performance.now() - start;
    });
  }

  /** The last step counts as done only once the weights are refreshed. */
  stepped(done: number): void {
    if (done < this.to) this.#report(done);
  }

  refreshed(done: number): void {
    this.#secondsPerStep = this.#elapsed / (done - this.from);
    this.#report(done);
  }

  get #elapsed(): number {
    return (performance.now() - this.#started) / 1000;
  }

  #report(done: number): void {
    const whole = (this.to - this.from) * this.#secondsPerStep;
    const secondsLeft = Math.max(whole - this.#elapsed, ((this.to - done) * this.#secondsPerStep) / 2);
    this.observer.onProgress?.({ task: "Training", done, total: this.to, secondsLeft });
  }
}
