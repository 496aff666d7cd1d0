import type { Arguments } from "./arguments.js";
import { code } from "./diagnostics.js";
import { nearest, oneOf } from "./suggest.js";

/** One kind of value, in both directions: `read` takes back whatever `print` writes. */
export interface Value<T> {
  read(args: Arguments): T;
  print(value: T): string;
}

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** NaN for anything but a decimal: `Number` alone would also take `0x10` and `Infinity`. Adding zero turns -0 into 0. */
export function decimal(text: string): number {
  return DECIMAL.test(text) ? Number(text) + 0 : Number.NaN;
}

export function real(expected: string, inRange: (value: number) => boolean): Value<number> {
  return {
    read(args) {
      const value = decimal(args.take(expected).image);
      return Number.isFinite(value) && inRange(value) ? value : args.mismatch(expected);
    },
    print: String,
  };
}

export function whole(min: number, max?: number): Value<number> {
  const range = max === undefined ? `of at least ${min}` : `from ${min} to ${max}`;
  const integer = real(`a whole number ${range}`, (n) => Number.isInteger(n) && n >= min && n <= (max ?? n));
  return limited(integer, Number.MAX_SAFE_INTEGER, "for a whole number");
}

function limited(value: Value<number>, limit: number, what: string): Value<number> {
  return {
    read(args) {
      const count = value.read(args);
      return count <= limit ? count : args.overLimit(limit, what);
    },
    print: value.print,
  };
}

/** A whole number from 1 up to one of the compiler's limits. */
export function count(limit: number, what: string): Value<number> {
  const positive = real("a whole number of at least 1", (n) => Number.isInteger(n) && n >= 1);
  return limited(positive, limit, what);
}

/** Words that each stand for a value. */
export function keywords<const T>(meanings: Readonly<Record<string, T>>): Value<T> {
  const words = Object.keys(meanings);
  const expected = oneOf(words);
  return {
    read(args) {
      const { image } = args.take(expected);
      if (Object.hasOwn(meanings, image)) return meanings[image];
      return args.mismatch(expected, didYouMean(image, words) ?? `Write ${expected}.`);
    },
    print: (value) => words.filter((word) => meanings[word] === value).join(),
  };
}

/** Words that stand for themselves. */
export function choice<const T extends string>(...words: T[]): Value<T> {
  return keywords(Object.fromEntries(words.map((word) => [word, word])));
}

/** A positive number, or one word in its place. */
export function positiveOr<const T>(word: string, meaning: T): Value<number | T> {
  const expected = `a number above 0 or ${code(word)}`;
  return {
    read(args) {
      const { image } = args.take(expected);
      if (image === word) return meaning;
      const value = decimal(image);
      return Number.isFinite(value) && value > 0 ? value : args.mismatch(expected, didYouMean(image, [word]));
    },
    print: (value) => (value === meaning ? word : String(value)),
  };
}

function didYouMean(typed: string, words: readonly string[]): string | undefined {
  const bare = typed.replaceAll('"', "").toLowerCase();
  // A longer or shorter form, such as `regression` for `regress`, is far by edit distance.
  const isForm = (word: string) =>
    bare.length >= 3 && word.length >= 3 && (bare.startsWith(word) || word.startsWith(bare));
  const match = nearest(bare, words) ?? words.find(isForm);
  return match && `Did you mean ${code(match)}?`;
}
