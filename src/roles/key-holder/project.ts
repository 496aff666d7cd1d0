// What new keys are made for: a plan, an encoding, and the first weights.

import { forTraining } from "../../data/encode/schema.js";
import type { Arrays } from "../../data/named-arrays.js";
import { parametersFrom } from "../../data/named-arrays.js";
import { loadWeights, parametersOf, sizedFor, type WeightsFile } from "../../data/weights/weights.js";
import type { Matrices } from "../../ir/matrix.js";
import type { Plan } from "../../ir/plan.js";
import type { Model } from "../../model/model.js";
import { survivesRefresh } from "../../runtime/divergence.js";
import { initialState } from "../../runtime/schedule.js";
import { verify } from "../../runtime/verify.js";
import type { Encoding } from "../../store/key-folder.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import { requireStorable, type Trainee } from "../trainee.js";
import { compileToHold } from "../weight-range.js";
import { type EncodingSources, settleEncoding } from "./settle-encoding.js";

export interface Project {
  readonly plan: Plan;
  readonly encoding: Encoding | null;
  /** With the widths, steps and range that were settled, so that it compiles to the plan without any data. */
  readonly model: Model | null;
  readonly start: Matrices;
}

type TableSources = EncodingSources & { readonly init?: WeightsFile | string };

/** Takes the sources for tables if the trainee has a model, and otherwise arrays. */
export async function projectOf(
  trainee: Trainee,
  sources: TableSources | { readonly init?: Arrays },
): Promise<Project> {
  const project = trainee.model
    ? await forTables(trainee, trainee.model, sources as TableSources)
    : forArrays(trainee, sources.init as Arrays | undefined);
  await verify(project.plan);
  if (survivesRefresh(project.plan, project.start)) return project;
  throw new InputError("The initial weights are too large for a bootstrap. Use smaller ones, or a higher `precision`.");
}

function forArrays({ computation, compile }: Trainee, init: Arrays | undefined): Project {
  const { plan } = compile();
  const start = initialState(plan.computation.states, plan.training.seed, init && parametersFrom(init, computation));
  return { plan, encoding: null, model: null, start };
}

async function forTables(unsized: Trainee, written: Model, options: TableSources): Promise<Project> {
  // A forward pass that no weights file can hold is better refused now than at the decryption.
  requireStorable(unsized);
  const init = options.init === undefined ? undefined : await loadWeights(options.init);
  const given = init && parametersOf(sizedFor(written, init), init);
  const { schema, batches, model, mixable } = await settleEncoding(
    unsized,
    init ? sizedFor(written, init) : written,
    init && forTraining(init.schema),
    options,
  );
  const trainee = unsized.sizedAs(model);
  const start = initialState(trainee.computation.states, model.train.seed, given);
  // The key holder may have only a sample of the rows, so `rows` counts first.
  const { plan, limits } = compileToHold(trainee, model.data.rows === null ? batches : undefined, [start], options);
  if (model.train.length.unit === "epochs" && model.data.rows === null) {
    options.onNote?.(
      `The epochs make ${formatCount(plan.training.steps, "step")} on the rows of --data. ` +
        "If the owners have more rows, put their total in the model as `rows N`.",
    );
  }
  const settled: Model = {
    ...model,
    train: { ...model.train, length: { unit: "steps", count: plan.training.steps } },
    crypto: { ...model.crypto, ...(limits.range && { range: limits.range }) },
  };
  const { learning, emphasis } = model.train;
  const owners = model.train.owners === undefined ? mixable : model.train.owners === "mixed" ? "all" : undefined;
  const mixing = owners && { mixable: owners, rows: model.data.rows ?? undefined };
  return {
    plan,
    model: settled,
    start,
    encoding: { schema, network: model.network, train: { learning, emphasis }, ...mixing },
  };
}
