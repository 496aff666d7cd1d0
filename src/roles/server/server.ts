import { InputError } from "../../support/errors.js";
import type { Observer } from "../../support/observer.js";
import { openKeys } from "../open-keys.js";
import { type ExtractOptions, extract } from "./extract.js";
import { trainAndHandOver } from "./hand-over.js";
import { type PredictOptions, type PredictOutcome, predict } from "./predict.js";
import { type ScoreOptions, type ScoreOutcome, score } from "./score.js";
import { ServerKeys } from "./server-keys.js";
import type { TrainOptions, TrainOutcome } from "./train.js";
import type { WorkOptions, WorkOutcome } from "./worker-options.js";

/**
 * The role that computes on ciphertexts. It loads the evaluation keys when a call first needs them, and holds their
 * gigabytes of native memory until `dispose`. Calls on one server wait for one another.
 */
export class Server {
  readonly #keys: ServerKeys;
  #busy: Promise<unknown> = Promise.resolve();
  #disposal: Promise<void> | undefined;

  private constructor(keys: ServerKeys) {
    this.#keys = keys;
  }

  /** Refuses a folder that holds a secret key. */
  static async open(serverFolder: string, observer: Observer = {}): Promise<Server> {
    return new Server(new ServerKeys(await openKeys(serverFolder, "server", observer)));
  }

  /** Resumes from the run's last checkpoint, if it has one. */
  train(options: TrainOptions): Promise<TrainOutcome> {
    return this.#inTurn(() => trainAndHandOver(this.#keys, options));
  }

  predict(options: PredictOptions): Promise<PredictOutcome> {
    return this.#inTurn(() => predict(this.#keys, options));
  }

  score(options: ScoreOptions): Promise<ScoreOutcome> {
    return this.#inTurn(() => score(this.#keys, options));
  }

  /** Writes a run's weights without their velocities, which show the last batches' gradients. */
  extract(options: ExtractOptions): Promise<{ readonly steps: number }> {
    return this.#inTurn(() => extract(this.#keys.folder, options));
  }

  /** Does the tasks of a trainer's queue until `signal` aborts, and then resolves. */
  work(options: WorkOptions): Promise<WorkOutcome> {
    return this.#inTurn(async () => (await import("./worker.js")).work(this.#keys, options));
  }

  /** Waits for the calls already made, then frees the keys. It may be called again. */
  dispose(): Promise<void> {
    this.#disposal ??= this.#inTurn(() => this.#keys.dispose());
    return this.#disposal;
  }

  async #inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (this.#disposal) throw new InputError("This server has been disposed of. Open it again.");
    const result = this.#busy.then(work);
    this.#busy = result.catch(() => {});
    return result;
  }
}
