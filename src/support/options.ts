// Run-time checks of the API's options, for callers in plain JavaScript and for what types cannot say.

import { InputError, requirePath } from "./errors.js";

const PATHS = [
  "output",
  "run",
  "html",
  "from",
  "holdoutOutput",
  "cache",
  "scores",
  "extract",
  "exchange",
  "modelOutput",
  "work",
];
const COUNTS = ["steps", "step", "exit"];
const CALLBACKS = ["onProgress", "onNote"];

export function checkOptions<O extends object>(
  options: O | undefined,
  ...required: readonly (keyof O & string)[]
): void {
  if (options !== undefined && (typeof options !== "object" || options === null)) {
    throw new InputError("The options must be an object. Give each by its name, as in { output: … }.");
  }
  const given = new Map(Object.entries(options ?? {}).filter(([, value]) => value !== undefined));
  for (const name of required) {
    if (!given.has(name)) throw new InputError(`The option \`${name}\` is missing. Give it.`);
  }
  for (const [name, value] of given) {
    if (PATHS.includes(name)) requirePath(value, `The option \`${name}\``);
    if (COUNTS.includes(name) && !(Number.isSafeInteger(value) && Number(value) >= 0)) {
      throw new InputError(`The option \`${name}\` is ${value}. Give a whole number, 0 or more.`);
    }
    if (CALLBACKS.includes(name) && typeof value !== "function") {
      throw new InputError(`The option \`${name}\` is not a function. Give one, or leave it out.`);
    }
    if (name === "signal" && !(value instanceof AbortSignal)) {
      throw new InputError("The option `signal` is not an AbortSignal. Give the `signal` of an AbortController.");
    }
  }
  (given.get("signal") as AbortSignal | undefined)?.throwIfAborted();
}

/**
 * Refuses options that apply only to a model's tables. Ignoring them would leave a caller without the file or the
 * figure that they asked for.
 */
export function refuseModelOptions(options: object, ...names: readonly string[]): void {
  const [stray] = Object.entries(options).find(([name, value]) => names.includes(name) && value !== undefined) ?? [];
  if (stray)
    throw new InputError(`Training on arrays takes no \`${stray}\`, which is for a model's tables. Leave it out.`);
}
