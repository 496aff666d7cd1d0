// The server's training, done again by a party. What is finished stays in the work folder, so an audit resumes, and the
// next one on the same run trains nothing.

import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { Plan } from "../../ir/plan.js";
import { fingerprint } from "../../store/header.js";
import type { Openable } from "../../store/joint/openable.js";
import { ownPlanRecord } from "../../store/own-plan.js";
import { checkpointPath, checkpointSteps } from "../../store/run-folder.js";
import type { Upload } from "../../store/upload.js";
import { InputError } from "../../support/errors.js";
import { feedOf } from "../server/batches.js";
import type { ServerKeys } from "../server/server-keys.js";
import { type TrainOptions, train } from "../server/train.js";
import { holdingsOf } from "../server/uploads.js";
import { vary } from "../server/variation.js";

/** What a party has agreed that the server would train. */
export interface Agreement extends Pick<TrainOptions, "model" | "rate" | "onProgress" | "signal"> {
  readonly uploads: readonly { readonly upload: Upload; readonly digest: string }[];
  readonly from: Openable | null;
  /** The total of each call of `train`. The plan's, if there are none. */
  readonly stops: readonly number[];
}

export class Replay {
  readonly #stops: readonly number[];
  readonly #run: string;

  private constructor(
    readonly server: ServerKeys,
    readonly agreement: Agreement,
    /** The run's own, or else that of the keys. */
    readonly plan: Plan,
    work: string,
    ofOwnPlan: string | null,
  ) {
    const { stops, uploads, from } = agreement;
    this.#stops = stops.length > 0 ? stops.toSorted((a, b) => a - b) : [plan.training.steps];
    const inputs = [
      ofOwnPlan,
      from?.digest,
      uploads.map(({ digest }) => digest),
      shortCycles(this.#stops, plan.steps.length),
    ];
    this.#run = join(work, `run-${fingerprint(Buffer.from(JSON.stringify(inputs))).slice(0, 32)}`);
  }

  static async of(server: ServerKeys, work: string, agreement: Agreement): Promise<Replay> {
    const [keys, { uploads, from }] = [server.folder.plan, agreement];
    const { batches } = feedOf(holdingsOf(uploads.map(({ upload }) => upload)), keys);
    const own = await vary(
      keys,
      from?.content.kind === "weights" ? from.content.checkpoint.own : null,
      batches,
      agreement,
    );
    return new Replay(server, agreement, own?.plan ?? keys, work, own && fingerprint(ownPlanRecord(own)));
  }

  /** The paths of these checkpoints, which a file at `claimed` is made of. Each must be one that the agreed run keeps. */
  async checkpoints(wanted: readonly number[], claimed: string): Promise<string[]> {
    const [last, agreed] = [Math.max(...wanted), this.#stops[this.#stops.length - 1]];
    if (last !== agreed) {
      throw new InputError(
        `${claimed} is of step ${last}, and not of step ${agreed}. The fewer the steps, the more a result tells of single rows. If all parties agreed to it, add --steps ${last}.`,
      );
    }
    // A run thins out its checkpoints, and cannot go back.
    const before = await checkpointSteps(this.#run).catch((): number[] => []);
    if (before.some((step) => step > last) && wanted.some((step) => !before.includes(step)))
      await rm(this.#run, { recursive: true });

    const { uploads, from, stops: _, ...rest } = this.agreement;
    const data = uploads.map(({ upload }) => upload.file.path);
    for (const steps of this.#stops) {
      await train(this.server, { ...rest, data, withHoldouts: true, from: from?.file.path, steps, output: this.#run });
    }
    const kept = await checkpointSteps(this.#run);
    const stray = wanted.find((step) => !kept.includes(step));
    if (stray === undefined) return wanted.map((step) => checkpointPath(this.#run, step));
    throw new InputError(
      `${claimed} scores step ${stray}, which such a run does not keep. Have the server score the run's folder as it is.`,
    );
  }
}

/** The stops that fall within a cycle. Each brings a refresh of its own, and so changes all later bytes. */
function shortCycles(stops: readonly number[], stepsPerCycle: number): number[] {
  return stops.filter((step, i) => (step - (stops[i - 1] ?? 0)) % stepsPerCycle !== 0);
}
