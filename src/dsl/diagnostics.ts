import type { IToken } from "chevrotain";
import stringWidth from "string-width";
import { InputError } from "../support/errors.js";
import { printable } from "../support/messages.js";

export interface Diagnostic {
  readonly file: string;
  /** Lines and columns count from 1. Columns and lengths are in UTF-16 code units, as editors expect. */
  readonly line: number;
  readonly column: number;
  readonly length: number;
  readonly message: string;
  readonly remedy: string;
}

/** A token, or any other stretch of one line. */
export type Span = Pick<IToken, "startOffset" | "image">;

export const START_OF_FILE: Span = { startOffset: 0, image: "" };

/** A diagnostic that has not yet been given its line and column. */
export interface Fault {
  readonly at: Span;
  readonly message: string;
  readonly remedy: string;
}

export function fault(at: Span, message: string, remedy: string): Fault {
  return { at, message, remedy };
}

/** A file with more faults than this is not a model with mistakes, and listing them all would help nobody. */
export const MAX_DIAGNOSTICS = 100;

const MAX_QUOTED = 60;
const CONTEXT = 80;

export class ModelError extends InputError {
  override readonly name: string = "ModelError";
  readonly diagnostics: readonly Diagnostic[];

  constructor(file: string, text: string, faults: readonly Fault[]) {
    const shown = faults.toSorted((a, b) => a.at.startOffset - b.at.startOffset).slice(0, MAX_DIAGNOSTICS);
    const diagnostics = shown.map(({ at, message, remedy }) => ({
      file,
      ...locate(text, at.startOffset),
      length: Math.max(1, at.image.length),
      message,
      remedy,
    }));
    const lines = text.split("\n");
    const paragraphs = diagnostics.map((diagnostic) => render(diagnostic, lines[diagnostic.line - 1]));
    if (faults.length > shown.length) paragraphs.push(`Stopped after ${shown.length} errors.`);
    else if (faults.length > 1) paragraphs.push(`${faults.length} errors in ${printable(file)}`);
    super(paragraphs.join("\n\n"));
    this.diagnostics = diagnostics;
  }
}

export function locate(text: string, offset: number): { line: number; column: number } {
  let line = 1;
  let lineStart = 0;
  for (let end = text.indexOf("\n"); end !== -1 && end < offset; end = text.indexOf("\n", end + 1)) {
    line++;
    lineStart = end + 1;
  }
  return { line, column: offset - lineStart + 1 };
}

/** Text from the file, made fit to appear in a message. */
export function code(text: string): string {
  return `\`${printable(text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text)}\``;
}

function render({ file, line, column, length, message, remedy }: Diagnostic, source: string): string {
  const show = (from: number, to: number) => printable(source.slice(from, to).replaceAll("\t", "    "));
  const start = column - 1;
  const end = start + Math.min(length, CONTEXT);
  const before = start > CONTEXT ? `…${show(start - CONTEXT, start)}` : show(0, start);
  const marked = show(start, end);
  const after = show(end, end + CONTEXT) + (source.length > end + CONTEXT ? "…" : "");
  const gutter = " ".repeat(String(line).length);
  return [
    `${printable(file)}:${line}:${column}: error: ${message}`,
    `  ${line} | ${before}${marked}${after}`.trimEnd(),
    `  ${gutter} | ${" ".repeat(stringWidth(before))}${"^".repeat(Math.max(1, stringWidth(marked)))}`,
    `  ${gutter} = ${remedy}`,
  ].join("\n");
}
