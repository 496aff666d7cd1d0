// A graph's settings. They meet the checks of a model file's, but a fault is told in terms of the code that gave it.

import { inspect } from "node:util";
import type { Model } from "../model/model.js";
import { InputError } from "../support/errors.js";
import { Arguments, Rejection } from "./arguments.js";
import { findConflicts } from "./conflicts.js";
import { settingsIn, written } from "./define.js";
import { code, START_OF_FILE } from "./diagnostics.js";
import { BLANK_MODEL, nearestSetting, type Setting, settingsOf } from "./settings.js";
import { lexer } from "./tokens.js";

const TRAIN_SETTINGS = ["batch", "steps", "rate", "schedule", "seed"];

/** Where code writes a value otherwise than a model file does. */
const EXAMPLES: Readonly<Record<string, string>> = { memory: "12", ring: "2 ** 16", schedule: "{ restarts: 20 }" };

export function readGraphSettings(given: { train?: unknown; crypto?: unknown }): Pick<Model, "train" | "crypto"> {
  let model = BLANK_MODEL;
  for (const block of ["train", "crypto"] as const) {
    const known = settingsOf(block).filter(({ name }) => block === "crypto" || TRAIN_SETTINGS.includes(name));
    for (const [name, value] of settingsIn(block, given[block])) {
      const setting = known.find((each) => each.name === name);
      if (!setting) throw unknownSetting(name, known);
      if (value !== undefined) model = withSetting(model, setting, value);
    }
  }
  const ring = new Map([["ring", { keyword: START_OF_FILE, value: START_OF_FILE }]]);
  for (const { message } of findConflicts(model, ring, new Set())) {
    throw new InputError(
      `\`crypto.ring\`: ${message}. Give 2 ** 16 or more, or \`security: "none"\` to try things out.`,
    );
  }
  return model;
}

function unknownSetting(name: string, known: readonly Setting[]): InputError {
  const [{ block }] = known;
  const meant = known.find((setting) => setting === nearestSetting(name, block));
  const remedy = meant
    ? `Did you mean \`${meant.name}\`?`
    : `Its \`${block}\` takes ${known.map((each) => each.name).join(", ")}.`;
  return new InputError(`A graph has no setting ${code(name)}. ${remedy}`);
}

function withSetting(model: Model, setting: Setting, value: unknown): Model {
  const { block, name } = setting;
  const [keyword, ...tokens] = lexer.tokenize(`${name} ${written(name, value)}`).tokens;
  const args = new Arguments(keyword, tokens, setting.example, () => false);
  try {
    const changed = setting.read(args, model);
    return args.rest.length === 0 ? changed : args.mismatch("a single value");
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    const example = EXAMPLES[name] ?? JSON.stringify(Number(setting.example) || setting.example);
    const cause = error.fault.message.replace(/, not `.*`$/, "");
    throw new InputError(
      `\`${block}.${name}\` is ${code(inspect(value))}, and ${cause}. Write, for example, \`${name}: ${example}\`.`,
    );
  }
}
