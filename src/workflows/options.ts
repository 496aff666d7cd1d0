// What types promise in TypeScript but not in JavaScript, or not at all.

import { InputError } from "../errors.js";

const PATHS = ["output", "run", "html"];
const COUNTS = ["steps", "exit"];

export function checkOptions<O extends object>(options: O, ...required: readonly (keyof O & string)[]): void {
  const given = new Map(Object.entries(options ?? {}).filter(([, value]) => value !== undefined));
  for (const name of required)
    if (!given.has(name)) throw new InputError(`The option \`${name}\` is missing. Give it.`);
  for (const [name, value] of given) {
    if (PATHS.includes(name) && (typeof value !== "string" || value === "")) {
      throw new InputError(`The option \`${name}\` is not a path. Give the name of a file or folder.`);
    }
    if (COUNTS.includes(name) && !(Number.isSafeInteger(value) && value >= 0)) {
      throw new InputError(`The option \`${name}\` is ${value}. Give a whole number, 0 or more.`);
    }
  }
  given.get("signal")?.throwIfAborted();
}
