import { getSystemErrorMap } from "node:util";
import type { ZodError } from "zod";
import { InputError } from "./errors.js";

const LONGEST_QUOTE = 60;
const LONGEST_LIST = 12;

/** Text from a user's file, made short and safe for one line of a terminal. */
export function quote(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);
}

/** Escapes whatever a terminal would obey or hide: controls, direction overrides and other invisible characters. */
export function printable(text: string): string {
  const escapeUnit = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(/[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu, (found) => found.split("").map(escapeUnit).join(""));
}

export function list(items: readonly string[], show: (item: string) => string = quote): string {
  const shown = items.slice(0, LONGEST_LIST).map(show).join(", ");
  return items.length > LONGEST_LIST ? `${shown} and ${items.length - LONGEST_LIST} more` : shown;
}

export interface Place {
  readonly file: string;
  /** As a spreadsheet counts: from 1, the header and blank lines included. */
  readonly row?: number;
  /** A name, or a position counted from 1. */
  readonly column?: string | number;
}

export function errorAt({ file, row, column }: Place, cause: string, remedy: string): InputError {
  const parts = [file];
  if (row !== undefined) parts.push(`row ${row}`);
  if (column !== undefined) parts.push(`column ${typeof column === "string" ? quote(column) : column}`);
  return new InputError(`${parts.join(", ")}: ${cause}. ${remedy}.`);
}

const PATH_FAULTS = new Set(["ENOENT", "EACCES", "EPERM", "EISDIR", "ENOTDIR", "ELOOP", "ENAMETOOLONG", "EROFS"]);

/** An InputError where the path is at fault. Anything else, such as a full disk, passes unchanged. */
export function explainFileError(file: string, action: "read" | "write", error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { code = "", errno = 0 }: NodeJS.ErrnoException = error;
  if (!PATH_FAULTS.has(code)) return error;
  const reason = code === "EISDIR" ? "it is a folder" : (getSystemErrorMap().get(errno)?.[1] ?? code);
  return errorAt({ file }, `cannot ${action} the file (${reason})`, "Check the path and its permissions");
}

export function firstFault({ issues: [{ path, message }] }: ZodError): string {
  return path.length > 0 ? `${path.join(".")}: ${message}` : message;
}
