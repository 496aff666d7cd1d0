import { createToken, type IToken, Lexer, type TokenType } from "chevrotain";

/** Anything that may stand on a line after a block's or a setting's name. */
export const Atom = createToken({ name: "Atom", pattern: Lexer.NA });
export const LineEnd = createToken({ name: "LineEnd", pattern: Lexer.NA });

function token(name: string, pattern: RegExp, category?: TokenType): TokenType {
  return createToken({ name, pattern, categories: category ?? [], line_breaks: false });
}

const Space = createToken({ name: "Space", pattern: /[ \t\u00a0\ufeff]+/, group: Lexer.SKIPPED });
const Comment = createToken({ name: "Comment", pattern: /#[^\n]*/, group: Lexer.SKIPPED });
const Newline = token("Newline", /\n/, LineEnd);
export const Open = token("Open", /\{/);
export const Close = token("Close", /\}/);
export const Comma = token("Comma", /,/, Atom);
export const Quoted = token("Quoted", /"(?:[^"\\\n]|\\[^\n])*"/, Atom);

/**
 * Names, keywords and numbers alike. What `14x14` or `1e-3` means depends on the setting, and the setting can say best
 * what is wrong with `14y14`. There are no reserved words, so a column may be called `label`.
 */
// biome-ignore lint/suspicious/noControlCharactersInRegex: control characters are what a word must not hold
export const Word = token("Word", /[^\s\x00-\x1f\x7f-\x9f{}[\](),=:;#"'`‘’“”]+/, Atom);

// The rest are mistakes, mostly habits from other languages. As tokens they get a message of their own, and every
// text has a tokenisation.
export const Unclosed = token("Unclosed", /"[^\n]*/, Atom);
export const Assign = token("Assign", /[=:]+/, Atom);
export const Semicolon = token("Semicolon", /;+/, LineEnd);
export const SlashComment = token("SlashComment", /\/\/[^\n]*/, LineEnd);
export const WrongQuote = token("WrongQuote", /['`‘’“”]/, Atom);
export const Bracket = token("Bracket", /[[\]()]/, Atom);
export const Unknown = token("Unknown", /[^\n]/, Atom);

/** The first pattern that matches wins. */
export const TOKENS = [
  ...[Space, Comment, Newline, SlashComment, Semicolon, Open, Close, Comma, Quoted, Unclosed],
  ...[Assign, WrongQuote, Bracket, Word, Unknown, Atom, LineEnd],
];

export const lexer = new Lexer(TOKENS, { positionTracking: "onlyOffset" });

export function is(token: IToken | undefined, type: TokenType): boolean {
  return token?.tokenType === type;
}

export const IDENTIFIER = /^[\p{L}_][\p{L}\p{M}\p{N}_-]*$/u;
