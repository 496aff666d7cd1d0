import type { Plan } from "../ir/plan.js";

export const PLAN_FORMAT = "blindgrad-plan";
export const PLAN_VERSION = 1;

export function planFileText(plan: Plan): string {
  return `${JSON.stringify({ format: PLAN_FORMAT, version: PLAN_VERSION, ...plan })}\n`;
}
