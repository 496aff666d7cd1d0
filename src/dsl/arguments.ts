import type { IToken } from "chevrotain";
import { code, type Fault, fault, type Span } from "./diagnostics.js";
import { is, Word } from "./tokens.js";

/** Abandons one setting. The checker records the fault and goes on with the next line. */
export class Rejection extends Error {
  constructor(readonly fault: Fault) {
    super(fault.message);
  }
}

/** A cursor over what follows a setting's name. */
export class Arguments {
  private position = 0;
  /** What was read last; faults point here. */
  private last: Span;

  constructor(
    private readonly keyword: IToken,
    private readonly tokens: readonly IToken[],
    private readonly example: string,
    private readonly isSettingName: (word: string) => boolean,
  ) {
    this.last = keyword;
  }

  /** The setting's name, as a message shows it. */
  get subject(): string {
    return code(this.keyword.image);
  }

  get rest(): readonly IToken[] {
    return this.tokens.slice(this.position);
  }

  /** Whether a word follows that belongs to this setting, and does not start another on the same line. */
  get hasWord(): boolean {
    const token = this.tokens[this.position];
    return is(token, Word) && !this.isSettingName(token.image);
  }

  take(expected: string): IToken {
    const token = this.tokens[this.position];
    if (!token) this.reject(`${this.subject} needs ${expected}`);
    this.position++;
    this.last = token;
    return token;
  }

  /** Takes the next token if it has this text. */
  accept(text: string): boolean {
    if (this.tokens[this.position]?.image !== text) return false;
    this.take(text);
    return true;
  }

  /** Takes a value that may be written with spaces, such as `12 GB`. */
  phrase(expected: string): string {
    const { startOffset, image: first } = this.take(expected);
    let image = first;
    while (this.hasWord) {
      const next = this.take(expected);
      image += " ".repeat(next.startOffset - startOffset - image.length) + next.image;
    }
    this.last = { startOffset, image };
    return image;
  }

  reject(message: string, remedy = `Write, for example, \`${this.keyword.image} ${this.example}\`.`): never {
    throw new Rejection(fault(this.last, message, remedy));
  }

  /** Rejects what was read last for not being what was expected. */
  mismatch(expected: string, remedy?: string): never {
    this.reject(`${this.subject} needs ${expected}, not ${code(this.last.image)}`, remedy);
  }

  /** Rejects what was read last for being past one of the compiler's limits. */
  overLimit(limit: number, what: string): never {
    const most = limit.toLocaleString("en");
    this.reject(`${code(this.last.image)} is over the limit of ${most} ${what}`, `Use at most ${most}.`);
  }
}
