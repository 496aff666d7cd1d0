// Checks a plan against the rules of CKKS, from the plan alone. It shares no logic with the passes, so a fault in one of
// them cannot hide here. What the slots hold is checked by running the plan: see runtime/verify.ts.

import { sum } from "../support/arrays.js";
import { bootstrapRotations } from "./bootstrap.js";
import type { Instruction, Program } from "./ckks.js";
import {
  digitBitsByLevel,
  modulusBits,
  type Parameters,
  primesPerDigit,
  refreshedLevel,
  SECURE_MODULUS_BITS,
  WIDEST_PRIME_BITS,
} from "./parameters.js";
import type { Plan, StoredCiphertext } from "./plan.js";

export class InvalidPlanError extends Error {
  override readonly name = "InvalidPlanError";

  constructor(reason: string) {
    super(
      `The plan is invalid: ${reason}. Compile the model again; if that does not help, this is a bug in blindgrad.`,
    );
  }
}

type Form = "rescaled" | "raw" | "quadratic";

function check(holds: boolean, reason: () => string): void {
  if (!holds) throw new InvalidPlanError(reason());
}

export function verifyPlan(plan: Plan): void {
  const { parameters } = plan;
  check(widthsHold(parameters), () => "its primes do not fit its chain");
  const [bits, limit] = [modulusBits(parameters), SECURE_MODULUS_BITS[parameters.logRing] ?? 0];
  check(
    parameters.security === null || bits <= limit,
    () => `a modulus of ${bits} bits is insecure at ring 2^${parameters.logRing}, where 128 bits allow ${limit}`,
  );
  for (const { level } of [...plan.state, ...plan.inputs, ...plan.rotationKeys]) {
    check(level <= parameters.depth, () => `too few levels: ${level} are needed and the chain has ${parameters.depth}`);
  }

  const keys = new Map(plan.rotationKeys.map(({ by, level }) => [by, level]));
  for (const { by, level } of bootstrapRotations(parameters)) checkKey(keys, by, level);

  const between = plan.state.map(({ level }) => level);
  let levels = between;
  plan.steps.forEach((step, i) => {
    levels = verifyProgram(plan, `step ${i + 1}`, step, levels, keys);
    // A run may end after any step.
    const refreshed = verifyProgram(plan, "the refresh", plan.refresh, levels, keys);
    check(refreshed.join() === between.join(), () => "the refresh does not return the state to its levels");
  });

  const inputs: StoredCiphertext[] = [];
  for (const { index, level } of plan.inference.inputs) {
    check(level <= plan.inputs[index]?.level, () => "training rows have too few levels for a prediction");
    inputs[index] = { ...plan.inputs[index], level };
  }
  verifyProgram({ ...plan, inputs }, "the inference", plan.inference.program, between, keys);
}

/** A negative width could hide the size of the modulus, and a small P would drown every key switch in noise. */
function widthsHold(parameters: Parameters): boolean {
  const { primeBits, auxiliaryBits, depth, scaleBits, correction } = parameters;
  if (!primeBits || !auxiliaryBits) return primeBits === auxiliaryBits;
  const isWidth = (bits: number): boolean => Number.isInteger(bits) && bits > 0 && bits <= WIDEST_PRIME_BITS;
  if (![...primeBits, ...auxiliaryBits].every(isWidth) || primeBits.length !== depth + 1) return false;
  const digitBits = digitBitsByLevel(primeBits, primesPerDigit(parameters))[depth];
  return primeBits[0] === scaleBits + correction && sum(auxiliaryBits) > digitBits;
}

function checkKey(keys: ReadonlyMap<number, number>, by: number, level: number): void {
  check(by === 0 || (keys.get(by) ?? -1) >= level, () => `the key to rotate by ${by} at level ${level} is missing`);
}

/** Returns the levels of the results. */
function verifyProgram(
  plan: Plan,
  title: string,
  program: Program,
  state: readonly number[],
  keys: ReadonlyMap<number, number>,
): number[] {
  const forms = new Map<number, Form>();
  program.nodes.forEach((node, id) => {
    const at = `%${id} of ${title}`;
    const args = node.args.map((arg) => forms.get(arg));
    check(!args.includes(undefined), () => `${at} uses a value that is not alive`);
    const levels = node.args.map((arg) => program.nodes[arg].level);
    check(node.level >= 0 && levelHolds(plan, node, levels, state), () => `${at} has too few levels or the wrong one`);
    if (node.op === "rotate") for (const by of node.by) checkKey(keys, by, node.level);

    const form = formOf(node, args);
    if (!form) throw new InvalidPlanError(`${at} takes a value at the wrong scale`);
    forms.set(id, form);
    for (const dead of node.frees) check(forms.delete(dead), () => `${at} frees a value that is not alive`);
  });

  const results = new Set(program.results.map(({ value }) => value));
  check(forms.size === results.size, () => `${title} leaves values unfreed`);
  for (const value of results) check(forms.get(value) === "rescaled", () => `${title} returns an unfinished value`);
  return program.results.map(({ value }) => program.nodes[value].level);
}

function levelHolds(plan: Plan, node: Instruction, args: readonly number[], state: readonly number[]): boolean {
  const { level } = node;
  switch (node.op) {
    case "input":
      return level <= plan.inputs[node.index]?.level;
    case "state":
      return level <= state[node.index];
    case "multiplyPlain":
      return level >= 1 && level <= args[0];
    case "rescale":
      return level === args[0] - 1;
    case "bootstrap":
      return args[0] === 0 && level === refreshedLevel(plan.parameters);
    default:
      return args.every((arg) => arg === level);
  }
}

function formOf(node: Instruction, args: readonly (Form | undefined)[]): Form | null {
  const rescaled = args.every((form) => form === "rescaled");
  switch (node.op) {
    case "add":
      if (rescaled) return "rescaled";
      if (args.includes("rescaled") || node.constant !== 0) return null;
      return args.includes("quadratic") ? "quadratic" : "raw";
    case "relinearize":
      return args[0] === "quadratic" ? "raw" : null;
    case "rescale":
      return args[0] === "raw" ? "rescaled" : null;
    case "multiply":
      return rescaled ? "quadratic" : null;
    case "multiplyPlain":
      return rescaled ? "raw" : null;
    default:
      return rescaled ? "rescaled" : null;
  }
}
