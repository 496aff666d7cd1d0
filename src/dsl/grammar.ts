import { EmbeddedActionsParser, type IToken, tokenMatcher } from "chevrotain";
import { nearestBlock, settingNamed } from "./settings.js";
import { Atom, Close, is, LineEnd, Open, TOKENS, Word } from "./tokens.js";

/** A setting's name and its arguments. Never empty. */
export type Line = readonly IToken[];

export interface Block {
  readonly kind: "block";
  readonly header: readonly IToken[];
  readonly open: IToken | undefined;
  readonly lines: Line[];
  readonly close: IToken | undefined;
}

export type Item =
  Block | { readonly kind: "line"; readonly line: Line } | { readonly kind: "close"; readonly token: IToken };

/**
 *     file   = { LineEnd | block | line | "}" }
 *     block  = ( Atom { Atom } { LineEnd } [ "{" ] | "{" ) { LineEnd | line } [ "}" ]
 *     line   = ( Atom | braces ) { Atom | braces }
 *     braces = "{" { Atom | LineEnd | "{" } [ "}" ]
 *
 * Mistakes are part of the grammar, so every token sequence parses and a fault never hides the lines after it;
 * structure.ts reports what is absent or astray. No rule is recursive, so no input can exhaust the stack.
 */
class Grammar extends EmbeddedActionsParser {
  constructor() {
    super(TOKENS, { maxLookahead: 1 });
    this.performSelfAnalysis();
  }

  readonly file = this.RULE("file", () => {
    const items: Item[] = [];
    this.MANY(() =>
      this.OR({
        IGNORE_AMBIGUITIES: true,
        DEF: [
          { ALT: () => this.CONSUME(LineEnd) },
          { ALT: () => items.push({ kind: "close", token: this.CONSUME(Close) }) },
          { GATE: () => !this.atBlock(), ALT: () => items.push({ kind: "line", line: this.SUBRULE(this.line) }) },
          { ALT: () => items.push(this.SUBRULE(this.block)) },
        ],
      }),
    );
    return items;
  });

  private readonly block = this.RULE("block", (): Block => {
    const header: IToken[] = [];
    const lines: Line[] = [];
    const named = () => {
      this.AT_LEAST_ONE(() => header.push(this.CONSUME(Atom)));
      this.MANY(() => this.CONSUME(LineEnd));
      return this.OPTION(() => this.CONSUME(Open));
    };
    const open = this.OR1([{ ALT: named }, { ALT: () => this.CONSUME1(Open) }]);
    this.MANY1({
      GATE: () => !(open ? this.atNextBlock() : this.atBlockName()),
      DEF: () => this.OR([{ ALT: () => this.CONSUME1(LineEnd) }, { ALT: () => lines.push(this.SUBRULE(this.line)) }]),
    });
    const close = this.OPTION1(() => this.CONSUME(Close));
    return { kind: "block", header, open, lines, close };
  });

  private readonly line = this.RULE("line", (): Line => {
    const tokens: IToken[] = [];
    this.AT_LEAST_ONE(() =>
      tokens.push(this.OR([{ ALT: () => this.CONSUME(Atom) }, { ALT: () => this.SUBRULE(this.braces) }])),
    );
    return tokens;
  });

  /** Skips braces that open no block, lest their `}` end the block around them. Only the `{` is kept, to be reported. */
  private readonly braces = this.RULE("braces", () => {
    const open = this.CONSUME(Open);
    this.MANY({
      GATE: () => !(tokenMatcher(this.LA(0), LineEnd) && this.atNextBlock()),
      DEF: () =>
        this.OR([
          { ALT: () => this.CONSUME(Atom) },
          { ALT: () => this.CONSUME(LineEnd) },
          { ALT: () => this.CONSUME1(Open) },
        ]),
    });
    this.OPTION(() => this.CONSUME(Close));
    return open;
  });

  /** Between blocks, either a block's name or a brace is enough to start one. */
  private atBlock(): boolean {
    return this.atBlockName() || this.lineOpensBrace();
  }

  /** Inside braces, only a block's name together with a brace starts a block. It means that a `}` was left out. */
  private atNextBlock(): boolean {
    return this.atBlockName() && this.lineOpensBrace();
  }

  private atBlockName(): boolean {
    const token = this.LA(1);
    return is(token, Word) && !settingNamed(token.image) && nearestBlock(token.image) !== undefined;
  }

  private lineOpensBrace(): boolean {
    let ahead = 1;
    while (tokenMatcher(this.LA(ahead), Atom)) ahead++;
    while (tokenMatcher(this.LA(ahead), LineEnd)) ahead++;
    return is(this.LA(ahead), Open);
  }
}

const grammar = new Grammar();

export function parseItems(tokens: IToken[]): Item[] {
  grammar.input = tokens;
  const items = grammar.file();
  const [error] = grammar.errors;
  if (error) throw new Error("The model grammar must accept every text", { cause: error });
  return items;
}
