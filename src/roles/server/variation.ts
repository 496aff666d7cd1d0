// What `train --model` and `--rate` ask for, as a plan on the keys that exist.

import { isDeepStrictEqual } from "node:util";
import { decryptedPrecisionBits, type Plan } from "../../ir/plan.js";
import { inputWidth, isScorable } from "../../ir/totals.js";
import { defaultPrecision, resolveTraining } from "../../model/defaults.js";
import { type Model, weighsLoss } from "../../model/model.js";
import { buildNetwork } from "../../passes/build-network.js";
import { doesNotFit, refit, retrained } from "../../planner/refit.js";
import { verify } from "../../runtime/verify.js";
import type { OwnPlan } from "../../store/own-plan.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import type { Observer } from "../../support/observer.js";

export interface Variation extends Observer {
  /** Another model to train on the same keys and uploads, or the path of its file. Its data block is not read. */
  readonly model?: Model | string;
  /** Another rate: for that model, or else for the run `from`, or else for the keys' own. */
  readonly rate?: number;
}

/** `basis` is what is trained if nothing is varied. Null stands for the plan of the keys. */
export async function vary(
  keys: Plan,
  basis: OwnPlan | null,
  batches: number,
  options: Variation,
): Promise<OwnPlan | null> {
  const { model, rate } = options;
  if (rate !== undefined && !(typeof rate === "number" && rate > 0 && Number.isFinite(rate))) {
    throw new InputError(`The rate ${rate} cannot be trained with. Give a number above 0.`);
  }
  const own = model === undefined ? basis : await ofModel(keys, model, batches, options);
  if (rate === undefined) return own;
  const { plan, ...rest } = own ?? { plan: keys, architecture: null, seed: keys.training.seed };
  return { ...rest, plan: retrained(plan, { ...plan.training, rate }, keys) };
}

/** Whether two runs would train alike. Their schedules may be those of different releases. */
export function trainAlike(keys: Plan, ...runs: readonly [OwnPlan | null, OwnPlan | null]): boolean {
  const [first, second] = runs.map((own) => {
    const { computation, training } = own?.plan ?? keys;
    return JSON.parse(JSON.stringify([computation, training, own?.seed ?? training.seed]));
  });
  return isDeepStrictEqual(first, second);
}

async function ofModel(keys: Plan, given: Model | string, batches: number, { onNote }: Observer): Promise<OwnPlan> {
  // Only now, so that a server with nothing to vary never loads the parser.
  const [{ readModel }, { checkedModel }] = [await import("../../dsl/index.js"), await import("../checked-model.js")];
  const model = sizedByKeys(typeof given === "string" ? readModel(given) : checkedModel(given), keys);
  const { learning, emphasis, seed } = model.train;
  const training = { ...resolveTraining(model, batches), seed: keys.training.seed };
  const plan = refit(keys, model.name, buildNetwork(model), training, model.crypto);
  await verify(plan);
  if (Array.isArray(model.data.balance) && weighsLoss(model.data)) {
    onNote?.(
      "Warning: each row's class weight is encrypted in its upload, so the numbers after `balance` are not read.",
    );
  }
  if (
    model.crypto.precision === null &&
    training.steps > keys.training.steps &&
    plan.noise.bits < defaultPrecision(training.steps)
  ) {
    onNote?.(
      `Warning: the keys were made for ${formatCount(keys.training.steps, "step")}, and noise grows with each step. ` +
        `These weights are predicted to keep ${decryptedPrecisionBits(plan)} bits.`,
    );
  }
  return { plan, architecture: { network: model.network, train: { learning, emphasis } }, seed };
}

function sizedByKeys(model: Model, { computation, training }: Plan): Model {
  const [inputs, outputs] = ["features", "targets"].map((name) => inputWidth(computation, name));
  if (!inputs || !outputs || !isScorable(computation)) {
    throw new InputError("These keys are for a graph, whose uploads no model can read. Only the rate can be changed.");
  }
  const { autoInputs, autoOutputs, ...network } = model.network;
  const fixed = [
    ["input", autoInputs ? inputs : network.inputs, inputs],
    ["output", autoOutputs ? outputs : network.outputs, outputs],
    ["batch", model.train.batch, training.batch],
  ];
  for (const [setting, written, held] of fixed) {
    if (written !== held)
      throw doesNotFit(`it has \`${setting} ${written}\`, and the uploads have \`${setting} ${held}\``);
  }
  // Scores are weighted as the uploads are, so every run on them must be too.
  const weighing = inputWidth(computation, "balance")
    ? ({ balance: model.data.balance ?? "on", weigh: "loss" } as const)
    : {};
  return { ...model, network: { ...network, inputs, outputs }, data: { ...model.data, ...weighing } };
}
