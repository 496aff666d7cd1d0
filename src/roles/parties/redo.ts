// A server's file, made again. The file says which work to do, but only within what the party has agreed to: weights or
// scores after one step, or at very many rates, would show a batch's gradient.

import { join } from "node:path";
import type { Openable } from "../../store/joint/openable.js";
import type { ScoresDetails } from "../../store/scores.js";
import { groupBy } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { predict } from "../server/predict.js";
import { score } from "../server/score.js";
import type { ServerKeys } from "../server/server-keys.js";
import { type Agreement, Replay } from "./replay.js";

export interface Consent extends Omit<Agreement, "rate"> {
  /** Beside the model's own. */
  readonly rates: readonly number[];
  /** The paths of the uploads that were scored or predicted. */
  readonly on: readonly string[];
  readonly pairs: boolean;
}

/** Gives the path of the honest file, which may lie in `scratch`, and the steps that it was trained for. */
export async function redo(
  { content, file: { path: claimed } }: Openable,
  { rates, on, pairs, ...agreement }: Consent,
  { server, work, scratch }: { readonly server: ServerKeys; readonly work: string; readonly scratch: string },
): Promise<{ path: string; steps: number }> {
  const { onProgress, signal } = agreement;
  const replayAt = async (rate: number | undefined): Promise<Replay> => {
    const isNamed = rate !== undefined && rates.includes(rate);
    const replay = await Replay.of(server, work, { ...agreement, rate: isNamed ? rate : undefined });
    if (rate === undefined || rate === replay.plan.training.rate) return replay;
    throw new InputError(
      `${claimed} is of a run at another rate. If all parties agreed to that, add --rate ${rate}, and any --model that the server had.`,
    );
  };

  if (content.kind === "weights") {
    const { own, details } = content.checkpoint;
    if (own?.architecture && agreement.model === undefined && !agreement.from) {
      throw new InputError(
        `${claimed} is of another model than the invitation's. If all parties agreed to that, give it with --model.`,
      );
    }
    const [path] = await (await replayAt(own?.plan.training.rate)).checkpoints([details.step], claimed);
    return { path, steps: details.step };
  }

  const output = join(scratch, "honest.bg");
  if (on.length === 0) {
    throw new InputError(
      `Name the uploads that ${claimed} is of with --on.${content.kind === "scores" ? " There is no holdout among --data." : ""}`,
    );
  }
  if (content.kind === "result") {
    const { step, output: name } = content.details;
    const replay = await replayAt(rates[0]);
    const [[run], exit] = [
      await replay.checkpoints([step], claimed),
      replay.plan.computation.outputs.indexOf(name) + 1,
    ];
    await predict(server, { run, data: on, exit: exit || undefined, output, onProgress, signal });
    return { path: output, steps: step };
  }

  const { form, checkpoints } = content.details;
  if (form === "pairs" && !pairs) {
    throw new InputError(`${claimed} shows each row's label and outputs. If all parties agreed to that, add --pairs.`);
  }
  const runs: string[] = [];
  for (const entries of groupBy(checkpoints, ({ rate }) => `${rate}`)) {
    runs.push(...(await (await replayAt(entries[0].rate)).checkpoints(stepsOf(entries), claimed)));
  }
  await score(server, { runs, data: on, pairs: form === "pairs", output, onProgress, signal });
  return { path: output, steps: Math.max(...stepsOf(checkpoints)) };
}

function stepsOf(entries: ScoresDetails["checkpoints"]): number[] {
  return entries.map(({ step }) => step);
}
