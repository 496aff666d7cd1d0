// A plan as JSON. `compile` writes this text, every key folder holds it, and its checksum is the plan's fingerprint.

import { z } from "zod";
import { chainVersion } from "../ir/parameters.js";
import type { Plan } from "../ir/plan.js";
import { asInvalidPlan, InvalidPlanError } from "../ir/verify.js";
import { verifyRules } from "../packing/verify-layout.js";
import { InputError } from "../support/errors.js";
import { firstFault } from "../support/messages.js";
import { FORMAT_VERSION, malformed, parseJson } from "./header.js";
import { PlanShape } from "./plan-shape.js";
import { planVersion } from "./plan-version.js";

const FORMAT = "blindgrad-plan";

const Heading = z.looseObject({ format: z.literal(FORMAT), version: z.int() });

export function planFileText(plan: Plan): string {
  return `${JSON.stringify({ format: FORMAT, version: planVersion(plan), ...plan })}\n`;
}

/** Whoever encrypts or trains checks the plan's security for themselves. */
export function parsePlan(text: Buffer, path: string): Plan {
  const { format: _format, version, ...fields } = parseJson(Heading, text, path);
  if (version > FORMAT_VERSION) {
    throw new InputError(
      `${path} has plan version ${version}, and this blindgrad reads up to ${FORMAT_VERSION}. Upgrade blindgrad.`,
    );
  }
  const plan = fields as unknown as Plan;
  try {
    const { error } = PlanShape.safeParse(fields);
    if (error) throw new InvalidPlanError(`a field is missing or wrong (${firstFault(error)})`);
    verifyRules(plan);
  } catch (error) {
    throw new InputError(`${path}: ${asInvalidPlan(error).message}`);
  }
  // Version 2 went by the chain alone, so it wrote 1 for a run's own plan on version 1 keys, whatever that used.
  const wanted = planVersion(plan);
  if (version !== wanted && !(wanted === 2 && version === chainVersion(plan.parameters))) {
    throw malformed(path, "it is of another version than it says");
  }
  return plan;
}
