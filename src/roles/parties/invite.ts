// The first step to joint keys. Anyone can take it, since it makes no secret.

import { mkdir } from "node:fs/promises";
import { requireEmpty } from "../../store/drafts.js";
import { explainWriteError } from "../../store/files.js";
import { faultOfNames, writeInvitation } from "../../store/joint/invitation.js";
import { InputError } from "../../support/errors.js";
import { printModel } from "../checked-model.js";
import { projectOf } from "../key-holder/project.js";
import type { EncodingSources } from "../key-holder/settle-encoding.js";
import type { Trainee } from "../trainee.js";

export interface InviteOptions extends EncodingSources {
  /** The names of 2 to 10 parties. */
  readonly parties: readonly string[];
  /** The folder through which they pass their files. */
  readonly output: string;
}

export interface InviteOutcome {
  /** For each party to compare with what `join` gives. */
  readonly invitation: string;
}

export async function makeInvitation(given: Trainee, options: InviteOptions): Promise<InviteOutcome> {
  const { output, parties } = options;
  if (!Array.isArray(parties) || !parties.every((name) => typeof name === "string")) {
    throw new InputError('The option `parties` is not a list of names. Give one such as ["north", "south"].');
  }
  const fault = faultOfNames(parties);
  if (fault) throw new InputError(fault);
  if ("init" in options && options.init !== undefined) {
    throw new InputError(
      "Joint keys start from the random weights of the model's seed, which all can check. Leave `init` out.",
    );
  }
  await requireEmpty(output, "an invitation is");
  const { plan, encoding, model } = await projectOf(forParties(given, parties.length), options);
  // The folder may be a shared one that must stay, so it is filled in place. The invitation itself comes last.
  await mkdir(output, { recursive: true }).catch((error: unknown) => {
    throw explainWriteError(output, error);
  });
  return { invitation: await writeInvitation(output, parties, { plan, encoding, model: model && printModel(model) }) };
}

function forParties(trainee: Trainee, parties: number): Trainee {
  const { model, planned } = trainee;
  const settled = planned ? (trainee.compile().plan.parameters.parties ?? 1) : model?.crypto.parties;
  if (settled !== undefined && settled !== parties) {
    throw new InputError(
      `The ${planned ? "plan" : "model"} is for ${settled === 1 ? "one key holder" : `${settled} parties`}, and ${parties} are named. Set \`parties ${parties}\` among its crypto settings.`,
    );
  }
  return model && !planned ? trainee.sizedAs({ ...model, crypto: { ...model.crypto, parties } }) : trainee;
}
