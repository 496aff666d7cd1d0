import { printable } from "../support/messages.js";

export const BAD_ESCAPE = "this string has an unknown escape";
export const ESCAPES_REMEDY = 'The escapes are \\", \\\\, \\n, \\t, \\r and \\uXXXX; write a backslash as \\\\.';

/** Strings are JSON's, except that a tab may appear as it is. Undefined means a bad escape. */
export function unquote(literal: string): string | undefined {
  try {
    return JSON.parse(printable(literal));
  } catch {
    return undefined;
  }
}

export function quote(text: string): string {
  return printable(JSON.stringify(text));
}
