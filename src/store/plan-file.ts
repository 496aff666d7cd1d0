// A plan as JSON. `compile` writes this text, every key folder holds it, and its checksum is the plan's fingerprint.

import { z } from "zod";
import { formatVersion } from "../ir/parameters.js";
import type { Plan } from "../ir/plan.js";
import { InvalidPlanError, verifyPlan } from "../ir/verify.js";
import { InputError } from "../support/errors.js";
import { malformed, parseJson } from "./header.js";

const FORMAT = "blindgrad-plan";
const VERSION = 2;

const Heading = z.looseObject({ format: z.literal(FORMAT), version: z.int() });

export function planFileText(plan: Plan): string {
  return `${JSON.stringify({ format: FORMAT, version: formatVersion(plan.parameters), ...plan })}\n`;
}

/** Whoever encrypts or trains checks the plan's security for themselves. */
export function parsePlan(text: Buffer, path: string): Plan {
  const { format: _format, version, ...fields } = parseJson(Heading, text, path);
  if (version > VERSION) {
    throw new InputError(
      `${path} has plan version ${version}, and this blindgrad reads up to ${VERSION}. Upgrade blindgrad.`,
    );
  }
  const plan = fields as unknown as Plan;
  try {
    verifyPlan(plan);
  } catch (error) {
    throw error instanceof InvalidPlanError ? new InputError(`${path}: ${error.message}`) : malformed(path);
  }
  if (formatVersion(plan.parameters) !== version) throw malformed(path, "its parameters are of another version");
  return plan;
}
