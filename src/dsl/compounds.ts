import { LIMITS } from "../ir/limits.js";
import type { RateSchedule } from "../ir/plan.js";
import type { Activated } from "../model/activations.js";
import { ACTIVATION_NAMES, activationFault, describeActivation } from "../model/activations.js";
import { type ColumnRef, GB, type Network } from "../model/model.js";
import type { Arguments } from "./arguments.js";
import { code } from "./diagnostics.js";
import { BAD_ESCAPE, ESCAPES_REMEDY, quote, unquote } from "./strings.js";
import { is, Quoted, Word } from "./tokens.js";
import { choice, count, decimal, real, type Value, whole } from "./values.js";

export const units = count(LIMITS.units, "units a layer");

const NOT_POLYNOMIAL = new Map(
  ["ReLU", "ReLU6", "LeakyReLU", "PReLU", "ELU", "SELU", "GELU", "SiLU", "Swish", "Mish"]
    .concat("sigmoid", "logistic", "tanh", "softmax", "softplus", "softsign")
    .map((name) => [name.toLowerCase(), name]),
);

const activation = choice(...ACTIVATION_NAMES);

const coefficient = real("a polynomial's coefficients, from the constant up", () => true);

function readActivation(args: Arguments): Activated {
  const name = activation.read(args);
  if (name !== "polynomial") return { activation: name };
  const remedy = "Write, for example, `dense 32 polynomial 0, 1, 0.5` for z + 0.5z².";
  if (args.rest.length === 0) args.reject("`polynomial` needs its coefficients, from the constant up", remedy);
  const coefficients: number[] = [];
  do coefficients.push(coefficient.read(args));
  while (args.accept(","));
  if (args.hasWord) {
    args.take("a coefficient");
    args.mismatch("a comma between coefficients", remedy);
  }
  const fault = activationFault({ activation: name, coefficients });
  return fault ? args.reject(fault, remedy) : { activation: name, coefficients };
}

export const layer: Value<Network["hidden"][number]> = {
  read(args) {
    const width = units.read(args);
    if (!args.hasWord) return { units: width, activation: "polyrelu" };
    const familiar = NOT_POLYNOMIAL.get(args.rest[0].image.toLowerCase().replace(/[-_]/g, ""));
    if (!familiar) return { units: width, ...readActivation(args) };
    args.take("an activation");
    return args.reject(
      `${familiar} is not a polynomial, and encrypted values can only be added and multiplied`,
      `Write \`dense ${width} polyrelu\`: z² + z is a polynomial stand-in for ReLU. The other choices are \`square\` and \`polynomial\`.`,
    );
  },
  print: (hidden) =>
    hidden.activation === "polyrelu" ? `${hidden.units}` : `${hidden.units} ${describeActivation(hidden)}`,
};

function readColumn(args: Arguments): ColumnRef {
  const expected = "a column's name or number";
  const token = args.take(expected);
  if (is(token, Quoted)) return unquote(token.image) ?? args.reject(BAD_ESCAPE, ESCAPES_REMEDY);
  if (!is(token, Word)) args.mismatch(expected);
  const position = decimal(token.image);
  if (Number.isNaN(position)) return token.image;
  if (!Number.isInteger(position) || position < 1) {
    args.mismatch(expected, "Columns are counted 1, 2, 3 and so on. If this is a column's name, put it in quotes.");
  }
  return position <= LIMITS.columns ? position : args.overLimit(LIMITS.columns, "columns");
}

export const text: Value<string> = {
  read(args) {
    const token = args.take("a name");
    if (is(token, Word)) return token.image;
    if (!is(token, Quoted) || token.image === '""') args.mismatch("a name");
    return unquote(token.image) ?? args.reject(BAD_ESCAPE, ESCAPES_REMEDY);
  },
  print: quote,
};

/** Cells as a file writes them. `none` is the empty list. */
export const spellings: Value<readonly string[]> = {
  read(args) {
    if (args.accept("none")) return [];
    const listed = new Set<string>();
    do if (!args.accept('""')) listed.add(text.read(args));
    while (args.accept(","));
    return [...listed];
  },
  print: (list) => (list.length === 0 ? "none" : list.map(quote).join(", ")),
};

export function printColumn(column: ColumnRef): string {
  return typeof column === "number" ? String(column) : quote(column);
}

export const columns: Value<readonly ColumnRef[]> = {
  read(args) {
    const listed = new Set<ColumnRef>();
    do {
      const column = readColumn(args);
      if (listed.has(column)) args.reject(`column ${code(printColumn(column))} is listed twice`, "Remove one.");
      listed.add(column);
    } while (args.accept(","));
    if (args.hasWord || is(args.rest[0], Quoted)) {
      args.take("a column");
      args.mismatch("a comma between columns", 'Add the comma, or put a name that has spaces in "quotes".');
    }
    return [...listed];
  },
  print: (list) => list.map(printColumn).join(", "),
};

export const imageSize: Value<{ readonly width: number; readonly height: number }> = {
  read(args) {
    const expected = "a width and a height of at least 1";
    const [, width = 0, height = 0] = /^(\d+) *[x×] *(\d+)$/i.exec(args.phrase(expected))?.map(Number) ?? [];
    if (width < 1 || height < 1) args.mismatch(expected);
    if (width * height > LIMITS.units) args.overLimit(LIMITS.units, "units a layer, one for each pixel");
    return { width, height };
  },
  print: ({ width, height }) => `${width}x${height}`,
};

const scheduleKind = choice("constant", "cosine", "warmup", "restarts");
const period = whole(1);

export const schedule: Value<RateSchedule> = {
  read(args) {
    const kind = scheduleKind.read(args);
    return kind === "restarts" ? { kind, every: period.read(args) } : { kind };
  },
  print: (value) => (value.kind === "restarts" ? `restarts ${value.every}` : value.kind),
};

/** Written as the dimension, held as its logarithm. */
export const ring: Value<number> = {
  read(args) {
    const expected = `a power of two from 2^${LIMITS.minLogRing} to 2^${LIMITS.maxLogRing}`;
    const isAllowed = (log: number) => Number.isInteger(log) && log >= LIMITS.minLogRing && log <= LIMITS.maxLogRing;
    const text = args.phrase(expected);
    const exponent = /^2 *\^ *(\d+)$/.exec(text)?.[1];
    const log = exponent ? Number(exponent) : Math.log2(decimal(text));
    if (isAllowed(log)) return log;
    return args.mismatch(expected, isAllowed(decimal(text)) ? `Did you mean \`2^${decimal(text)}\`?` : undefined);
  },
  print: (log) => `2^${log}`,
};

/** Written in GB, held in bytes. */
export const memory: Value<number> = {
  read(args) {
    const expected = "a size above 0 in GB";
    const [, amount = "", unit = ""] = /^([\d.e+-]+) *(Gi?B|Mi?B)$/i.exec(args.phrase(expected)) ?? [];
    const bytes = Math.round(decimal(amount) * GB);
    if (!Number.isSafeInteger(bytes) || bytes < 1) args.mismatch(expected);
    if (/^M/i.test(unit)) args.mismatch(expected, `Write \`memory ${decimal(amount) / 1024}GB\`.`);
    return bytes;
  },
  print: (bytes) => `${bytes / GB}GB`,
};
