// The values of the settings that weight a loss or size a network from its data.

import { LOSSES, type Loss } from "../model/losses.js";
import type { DataSettings, TrainSettings } from "../model/model.js";
import { units } from "./compounds.js";
import { code } from "./diagnostics.js";
import { BAD_ESCAPE, ESCAPES_REMEDY, quote, unquote } from "./strings.js";
import { is, Quoted, Word } from "./tokens.js";
import { choice, real, type Value } from "./values.js";

export const positive = real("a number above 0", (x) => x > 0);

/** `N`, `auto`, or `auto N` with a hint. Without a hint the width is 0. */
export const width: Value<{ readonly count: number; readonly auto: boolean }> = {
  read(args) {
    if (!args.accept("auto")) return { count: units.read(args), auto: false };
    return { count: args.hasWord ? units.read(args) : 0, auto: true };
  },
  print: ({ count, auto }) => (auto ? `auto${count === 0 ? "" : ` ${count}`}` : `${count}`),
};

const lossName = choice(...(Object.keys(LOSSES) as Loss[]));
const emphasis = real("a weight above 0 for the true class, as in `loss weighted 4`", (x) => x > 0);

export const loss: Value<Pick<TrainSettings, "loss" | "emphasis">> = {
  read(args) {
    const name = lossName.read(args);
    return name === "weighted" ? { loss: name, emphasis: emphasis.read(args) } : { loss: name };
  },
  print: (value) => [value.loss, value.emphasis ?? []].flat().join(" "),
};

export const initial: Value<NonNullable<TrainSettings["initial"]>> = {
  read(args) {
    const hidden = positive.read(args);
    return [hidden, args.accept(",") ? positive.read(args) : hidden];
  },
  print: ([hidden, classifiers]) => (hidden === classifiers ? `${hidden}` : `${hidden}, ${classifiers}`),
};

export const balance: Value<NonNullable<DataSettings["balance"]>> = {
  read(args) {
    if (args.rest.length === 1 && args.accept("on")) return "on";
    const weights = new Map<string, number>();
    do {
      const expected = "`on`, or classes with their weights";
      const token = args.take(expected);
      if (!is(token, Quoted) && !is(token, Word)) args.mismatch(expected);
      const name = is(token, Quoted) ? (unquote(token.image) ?? args.reject(BAD_ESCAPE, ESCAPES_REMEDY)) : token.image;
      if (weights.has(name)) args.reject(`the class ${code(quote(name))} is listed twice`, "Remove one.");
      weights.set(name, positive.read(args));
    } while (args.accept(","));
    return [...weights];
  },
  print: (value) => (value === "on" ? value : value.map(([name, weight]) => `${quote(name)} ${weight}`).join(", ")),
};
