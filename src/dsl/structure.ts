import type { IToken, TokenType } from "chevrotain";
import { code, type Fault, fault } from "./diagnostics.js";
import { type Block, type Line, parseItems } from "./grammar.js";
import { Bracket, is, lexer, Open, Semicolon, SlashComment, Unclosed, Unknown, WrongQuote } from "./tokens.js";

export interface Structure {
  readonly blocks: readonly Block[];
  /** Lines outside every block. */
  readonly loose: readonly Line[];
  readonly faults: Fault[];
}

type Advice = readonly [message: string, remedy: string];

/** These end a line as a newline does, so the setting before them is still checked. */
const WRONG_LINE_ENDS = new Map<TokenType, Advice>([
  [Semicolon, ["unexpected `;`", "Remove it, and write one setting a line."]],
  [SlashComment, ["`//` does not start a comment", "Start comments with `#`."]],
]);

/** After one of these, the rest of a line cannot be trusted. */
const UNREADABLE = new Map<TokenType, Advice>([
  [Unclosed, ["this string is not closed", 'End it with `"` on the same line.']],
  [WrongQuote, ["strings take straight double quotes", 'Write a name as "name".']],
  [
    Bracket,
    ["unexpected bracket", 'Write values and lists without brackets, and put a name that has them in "quotes".'],
  ],
  [Open, ["unexpected `{`", "Only `model`, `data`, `train` and `crypto` take braces, one pair each."]],
  [Unknown, ["unexpected character", "Remove it, and save the file as plain UTF-8 text."]],
]);

/** The fault that keeps a line from being read at all, if it has one. */
export function unreadable(line: readonly IToken[]): Fault | undefined {
  for (const token of line) {
    const advice = UNREADABLE.get(token.tokenType);
    if (advice) return fault(token, ...advice);
  }
  return undefined;
}

/** Splits a text into blocks and lines, and accounts for its braces with one fault for each mistake. */
export function parseStructure(text: string): Structure {
  const { tokens } = lexer.tokenize(text);
  const faults: Fault[] = [];
  for (const token of tokens) {
    const advice = WRONG_LINE_ENDS.get(token.tokenType);
    if (advice) faults.push(fault(token, ...advice));
  }

  const blocks: Block[] = [];
  const loose: Line[] = [];
  // Whether a `}` is missing or only late is not known until the end of the file.
  const unclosed: number[] = [];
  // A `}` after a loose line, or after a line with a brace of its own, is part of a mistake already reported.
  let closeIsExplained = false;
  for (const item of parseItems(tokens)) {
    const innermost = unclosed.at(-1);
    if (item.kind === "block") {
      if (!item.close && item.open) unclosed.push(blocks.length);
      blocks.push(item);
    } else if (item.kind === "line") {
      (innermost === undefined ? loose : blocks[innermost].lines).push(item.line);
    } else if (innermost !== undefined) {
      unclosed.pop();
      faults.push(nested(blocks[innermost + 1], blocks[innermost]));
    } else if (!closeIsExplained) {
      faults.push(fault(item.token, "this `}` closes no block", "Remove it."));
    }
    closeIsExplained = item.kind === "line" || (item.kind === "block" && item.lines.some(hasBrace));
  }

  for (const block of unclosed.map((index) => blocks[index])) {
    if (!block.open || block.lines.some(hasBrace)) continue;
    faults.push(fault(block.open, `${describe(block)} is not closed`, "Add `}` after its last setting."));
  }
  return { blocks, loose, faults };
}

/** Such a line has a fault of its own, and may have upset the count of braces. */
function hasBrace(line: Line): boolean {
  return line.some((token) => is(token, Open) || (is(token, Unclosed) && token.image.includes("}")));
}

function nested(inner: Block, outer: Block): Fault {
  const remedy = `Blocks do not nest: close ${describe(outer)} before this line.`;
  return fault(inner.header[0], `${describe(inner)} is inside ${describe(outer)}`, remedy);
}

function describe({ header }: Block): string {
  return header.length > 0 ? `the ${code(header[0].image)} block` : "this block";
}
