// An audit shows only that the plan was followed, and a plan can be written to pass the verifier and yet copy rows into
// the weights. So a party compiles the invitation's model itself, before it makes a secret for it.

import { parseModel } from "../../dsl/index.js";
import { compileModel } from "../../planner/compile.js";
import { verify } from "../../runtime/verify.js";
import { type Invitation, MODEL_FILE } from "../../store/joint/invitation.js";
import { planFileText } from "../../store/plan-file.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import type { Note } from "../../support/observer.js";

/** Returns the model's text, if the plan is just what that compiles to. */
export async function checkInvitation(invitation: Invitation, trustPlan: boolean, note?: Note): Promise<string | null> {
  const [text, { steps, batch }] = [await invitation.model(), invitation.plan.training];
  const course = `${formatCount(steps, "step")} of ${formatCount(batch, "row")}`;
  if (
    text !== null &&
    planFileText(compileModel(parseModel(text, MODEL_FILE)).plan) === invitation.planText.toString()
  ) {
    note?.(
      `The invitation trains the model of its ${MODEL_FILE}, in ${course}. Go on only if that is what you agreed to.`,
    );
    return text;
  }
  if (!trustPlan) {
    const cause =
      text === null
        ? "is for a graph, which no model file describes"
        : `is not what its ${MODEL_FILE} compiles to here: it has passes of its own, or comes from another release of blindgrad, or was changed`;
    throw new InputError(
      `The invitation's plan ${cause}. A plan can copy rows into its weights. Ask for an invitation from a model file and this release, or if you trust whoever made it, add --trust-plan.`,
    );
  }
  await verify(invitation.plan);
  note?.(`Warning: the invitation's plan, of ${course}, is taken on trust.`);
  return null;
}
