// Checks a plan against the rules of CKKS, from the plan alone. It shares no logic with the passes, so a fault in one of
// them cannot hide here. What the slots hold is checked by packing/verify-layout.ts,
// and by running the plan in runtime/verify.ts.

import { sum } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import { bootstrapRotations } from "./bootstrap.js";
import type { Instruction, Program } from "./ckks.js";
import { LIMITS } from "./limits.js";
import {
  digitBitsByLevel,
  modulusBits,
  type Parameters,
  primesPerDigit,
  refreshedLevel,
  SECURE_MODULUS_BITS,
  slotCount,
  WIDEST_PRIME_BITS,
} from "./parameters.js";
import { OUTPUT_LEVEL, type Plan, type StoredCiphertext } from "./plan.js";
import type { TensorNode } from "./tensor.js";

export class InvalidPlanError extends InputError {
  override readonly name = "InvalidPlanError";

  constructor(reason: string) {
    super(
      `The plan is invalid: ${reason}. Compile the model again; if that does not help, this is a bug in blindgrad.`,
    );
  }
}

/** Far beyond any chain that fits in memory. */
const DEEPEST_CHAIN = 10_000;

type Form = "rescaled" | "raw" | "quadratic";

/** How many arguments each operation takes. Null for one or more. */
const ARITY: Record<Instruction["op"], number | null> = {
  input: 0,
  state: 0,
  add: null,
  multiply: 2,
  dot: null,
  decompose: 1,
  timesMonomial: 1,
  multiplyPlain: 1,
  relinearize: 1,
  rescale: 1,
  rotate: 1,
  conjugate: 1,
  timesI: 1,
  bootstrap: 1,
};

/** Likewise in the tensor graph, whose gradients have been derived. */
const TENSOR_ARITY: Record<Exclude<TensorNode["op"], "gradient">, number | null> = {
  input: 0,
  state: 0,
  matmul: 2,
  outer: 2,
  sumBatch: 1,
  add: null,
  multiply: 2,
  polynomial: 1,
  timesRate: 1,
  stopGradient: 1,
  squaredError: 1,
  dot: 2,
};

export function check(holds: boolean, reason: () => string): void {
  if (!holds) throw new InvalidPlanError(reason());
}

export function isWithin(value: number, least: number, most: number): boolean {
  return Number.isSafeInteger(value) && value >= least && value <= most;
}

/** A stored plan can lack any field, and whatever trips over that has found a fault of the plan. */
export function asInvalidPlan(error: unknown): InputError {
  if (error instanceof InputError) return error;
  const message = error instanceof Error ? error.message : String(error);
  const cause = error instanceof TypeError ? "a field is missing, or has the wrong type" : message;
  return Object.assign(new InvalidPlanError(`it cannot be run (${cause.replace(/\.$/, "")})`), { cause: error });
}

export function verifyPlan(plan: Plan): void {
  try {
    verifyParameters(plan);
    verifyComputation(plan);
    verifyPrograms(plan);
  } catch (error) {
    throw asInvalidPlan(error);
  }
}

/** The rules for a program that scores a sound plan's checkpoints. */
export function verifyScoringRules(plan: Plan, program: Program, results: number): void {
  const state = plan.state.map(({ level }) => level);
  const levels = verifyProgram(plan, "the scoring", program, state, results);
  check(
    levels.every((level) => level === OUTPUT_LEVEL),
    () => "the scoring ends at the wrong level",
  );
}

function verifyParameters(plan: Plan): void {
  const { parameters } = plan;
  check(countsHold(parameters), () => "its chain or its bootstrap has an impossible size");
  check(widthsHold(parameters), () => "its primes do not fit its chain");
  const [bits, limit] = [modulusBits(parameters), SECURE_MODULUS_BITS[parameters.logRing] ?? 0];
  check(
    parameters.security === null || bits <= limit,
    () => `a modulus of ${bits} bits is insecure at ring 2^${parameters.logRing}, where 128 bits allow ${limit}`,
  );
  for (const { level } of [...plan.state, ...plan.inputs, ...plan.rotationKeys]) {
    check(level <= parameters.depth, () => `too few levels: ${level} are needed and the chain has ${parameters.depth}`);
    check(isWithin(level, 0, Infinity), () => `${level} is not a level`);
  }
  const slots = slotCount(parameters);
  check(
    isWithin(parameters.logRing, LIMITS.minLogRing, LIMITS.maxLogRing) && divides(parameters.bootstrap.slots, slots),
    () => "its ring or its bootstrap has an impossible size",
  );
  for (const { by } of plan.rotationKeys) check(isWithin(by, 1, slots - 1), () => `no key can rotate by ${by}`);
  const keys = keyLevels(plan);
  for (const { by, level } of bootstrapRotations(parameters)) checkKey(keys, by, level);
}

export function divides(part: number, whole: number): boolean {
  return isWithin(part, 1, whole) && whole % part === 0;
}

function verifyComputation({ computation: { graph, states, outputs }, inference, training }: Plan): void {
  check(isWithin(training.batch, 1, LIMITS.batch), () => `a batch cannot have ${training.batch} rows`);
  graph.nodes.forEach((node, id) => {
    checkOperation(TENSOR_ARITY, node, id, "the tensor graph");
  });
  const results = new Map(graph.results.map(({ name, value }) => [name, value]));
  for (const name of [...states.map(({ name }) => name), ...outputs]) {
    check(isWithin(results.get(name) ?? -1, 0, graph.nodes.length - 1), () => `the tensor graph lacks ${name}`);
  }
  for (const { name } of inference.outputs) check(outputs.includes(name), () => `${name} is not an output`);
}

function verifyPrograms(plan: Plan): void {
  check(plan.steps.length > 0, () => "it has no step");
  const between = plan.state.map(({ level }) => level);
  let levels = between;
  plan.steps.forEach((step, i) => {
    levels = verifyUpdate(plan, `step ${i + 1}`, step, levels);
    // A run may end after any step.
    const refreshed = verifyUpdate({ ...plan, inputs: [] }, "the refresh", plan.refresh, levels);
    check(refreshed.join() === between.join(), () => "the refresh does not return the state to its levels");
  });

  const { program, outputs } = plan.inference;
  const inputs: StoredCiphertext[] = [];
  for (const { index, level } of plan.inference.inputs) {
    check(level <= plan.inputs[index]?.level, () => "training rows have too few levels for a prediction");
    inputs[index] = { ...plan.inputs[index], level };
  }
  verifyProgram({ ...plan, inputs }, "the inference", program, between, outputs.length);
}

/** Lists and loops are as long as these numbers say, so they are bounded before any use. */
function countsHold({ depth, scaleBits, correction, digits, bootstrap, parties }: Parameters): boolean {
  const stages = [...bootstrap.toSlots, ...bootstrap.toCoefficients];
  return (
    (parties === undefined || isWithin(parties, 2, LIMITS.parties)) &&
    [depth, digits].every((count) => isWithin(count, 1, DEEPEST_CHAIN)) &&
    [scaleBits, correction].every((bits) => isWithin(bits, 0, WIDEST_PRIME_BITS)) &&
    stages.every(
      ({ layers, babySteps }) =>
        isWithin(layers, 0, LIMITS.maxLogRing) && isWithin(babySteps, 1, 2 ** LIMITS.maxLogRing),
    )
  );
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

function keyLevels({ rotationKeys }: Plan): Map<number, number> {
  return new Map(rotationKeys.map(({ by, level }) => [by, level]));
}

function checkKey(keys: ReadonlyMap<number, number>, by: number, level: number): void {
  check(by === 0 || (keys.get(by) ?? -1) >= level, () => `the key to rotate by ${by} at level ${level} is missing`);
}

/** A program that takes the state over, and so can read each of its ciphertexts only once. */
function verifyUpdate(plan: Plan, title: string, program: Program, state: readonly number[]): number[] {
  const levels = verifyProgram(plan, title, program, state, state.length);
  const read = program.nodes.flatMap((node) => (node.op === "state" ? [node.index] : []));
  check(new Set(read).size === read.length, () => `${title} takes a ciphertext of the state twice`);
  return levels;
}

/** Returns the levels of the results, of which there must be `count`. */
function verifyProgram(plan: Plan, title: string, program: Program, state: readonly number[], count: number): number[] {
  check(program.results.length === count, () => `${title} has ${program.results.length} results instead of ${count}`);
  const keys = keyLevels(plan);
  const forms = new Map<number, Form>();
  program.nodes.forEach((node, id) => {
    const at = `%${id} of ${title}`;
    checkOperation(ARITY, node, id, title);
    check(fieldsHold(plan, node), () => `${at} has a constant, an index or a rotation that is out of range`);
    const args = node.args.map((arg) => forms.get(arg));
    check(!args.includes(undefined), () => `${at} uses a value that is not alive`);
    const levels = node.args.map((arg) => program.nodes[arg].level);
    check(
      isWithin(node.level, 0, Infinity) && levelHolds(plan, node, levels, state),
      () => `${at} has too few levels or the wrong one`,
    );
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

function checkOperation(
  arities: Readonly<Record<string, number | null>>,
  { op, args }: Instruction | TensorNode,
  id: number,
  title: string,
): void {
  check(
    typeof op === "string" && Object.hasOwn(arities, op),
    () => `%${id} of ${title} has the unknown operation ${JSON.stringify(op)}`,
  );
  check(
    args.length === (arities[op] ?? Math.max(1, args.length)),
    () => `%${id} of ${title} has the wrong number of arguments`,
  );
  check(
    args.every((arg) => isWithin(arg, 0, id - 1)),
    () => `%${id} of ${title} uses a value that is not alive`,
  );
}

function fieldsHold(plan: Plan, node: Instruction): boolean {
  switch (node.op) {
    case "input":
      return Number.isInteger(node.index) && plan.inputs[node.index] !== undefined;
    case "state":
      return isWithin(node.index, 0, plan.state.length - 1);
    case "add":
      return (
        node.times.length === node.args.length && node.times.every(Number.isInteger) && Number.isFinite(node.constant)
      );
    case "multiplyPlain": {
      const { factor, rate } = node.plain;
      return Number.isFinite(factor) && isWithin(rate, 0, Infinity);
    }
    case "dot":
      return node.args.length % 2 === 0;
    case "timesMonomial":
      return isWithin(node.power, 0, 4 * slotCount(plan.parameters) - 1);
    case "rotate":
      return node.by.length > 0 && node.by.every((by) => isWithin(by, 0, slotCount(plan.parameters) - 1));
    default:
      return true;
  }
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
    case "dot":
      return rescaled ? "quadratic" : null;
    case "multiplyPlain":
      return rescaled ? "raw" : null;
    default:
      return rescaled ? "rescaled" : null;
  }
}
