import type { IToken } from "chevrotain";
import { LIMITS } from "../ir/limits.js";
import type { Model } from "../model/model.js";
import { Arguments, Rejection } from "./arguments.js";
import { type Entry, findConflicts } from "./conflicts.js";
import { code, type Fault, fault, locate, MAX_DIAGNOSTICS, type Span, START_OF_FILE } from "./diagnostics.js";
import type { Block, Line } from "./grammar.js";
import { readHeader } from "./header.js";
import {
  BLANK_MODEL,
  type BlockName,
  nearestSetting,
  SETTINGS,
  type Setting,
  settingNamed,
  settingsOf,
} from "./settings.js";
import { parseStructure, unreadable } from "./structure.js";
import { oneOf } from "./suggest.js";
import { Assign, Comma, is, Word } from "./tokens.js";

/** The model means something only if there are no faults. */
export function checkModel(text: string): { model: Model; faults: Fault[] } {
  const { blocks, loose, faults } = parseStructure(text);
  // Most likely another kind of file, such as the data, where every line would be a fault.
  if (blocks.length === 0) return { model: BLANK_MODEL, faults: [NO_MODEL] };

  const checker = new Checker(text);
  for (const block of blocks) checker.checkBlock(block);
  for (const line of loose) checker.checkLine(line, undefined);
  checker.checkWhole();
  return { model: checker.model, faults: faults.concat(checker.faults) };
}

const NO_MODEL = fault(
  START_OF_FILE,
  "the file has no `model` block",
  "A model file needs `model NAME {`, then `input N` and `output N` on lines of their own, then `}`.",
);

class Checker {
  model = BLANK_MODEL;
  readonly faults: Fault[] = [];
  private readonly blocks = new Map<BlockName, Span>();
  /** The first line of each setting, whether or not its value was good. */
  private readonly entries = new Map<string, Entry>();
  /** Settings that a faulty line may have meant to give. Nothing is concluded from their values or their absence. */
  private readonly doubtful = new Set<string>();
  private hiddenLayers = 0;
  private reportedLateLayer = false;

  constructor(private readonly text: string) {}

  private get exhausted(): boolean {
    return this.faults.length > MAX_DIAGNOSTICS;
  }

  checkBlock(syntax: Block): void {
    if (this.exhausted) return;
    const { block, modelName, fault: headerFault } = readHeader(syntax);
    if (headerFault) {
      this.faults.push(headerFault);
      this.doubt(syntax.header);
    }
    if (!block) {
      for (const line of syntax.lines) this.doubt(line);
      return;
    }

    const [keyword] = syntax.header;
    const earlier = this.blocks.get(block);
    if (earlier) {
      const remedy = `Keep one: the first is on line ${this.lineOf(earlier)}.`;
      if (!headerFault) this.report(keyword, `a second \`${block}\` block`, remedy);
      // Each layer of a second network would clash with the first.
      if (block === "model") {
        for (const line of syntax.lines) this.doubt(line);
        return;
      }
    } else {
      this.blocks.set(block, keyword);
    }
    if (modelName !== undefined) this.model = { ...this.model, name: modelName };
    for (const line of syntax.lines) this.checkLine(line, block);
  }

  checkLine(line: Line, block: BlockName | undefined): void {
    if (this.exhausted) return;
    try {
      const garbled = unreadable(line);
      if (garbled) throw new Rejection(garbled);
      for (let rest = line; rest.length > 0 && !this.exhausted; ) rest = this.checkSetting(rest, block);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      this.faults.push(error.fault);
      this.doubt(line);
    }
  }

  checkWhole(): void {
    if (this.exhausted) return;
    const modelBlock = this.blocks.get("model");
    const absent = ["input", "output"].filter((name) => !this.entries.has(name) && !this.doubtful.has(name));
    if (modelBlock) {
      for (const name of absent) {
        const meaning = name === "input" ? "features, as its first layer" : "classes or targets, as its last layer";
        this.report(modelBlock, `the model has no \`${name}\``, `Add \`${name} N\`, the number of ${meaning}.`);
      }
    } else if (absent.length > 0) {
      this.faults.push(NO_MODEL);
    }
    this.faults.push(...findConflicts(this.model, this.entries, this.doubtful));
  }

  /** Reads the setting that `line` starts with, and returns any further settings on the same line. */
  private checkSetting(line: Line, block: BlockName | undefined): Line {
    const [keyword, ...tokens] = line;
    const setting = this.resolve(line, block);
    if (is(tokens[0], Assign)) this.reportAssignment(setting, tokens.splice(0, 1)[0], tokens);
    this.enter(setting, { keyword, value: tokens[0] ?? keyword });
    if (setting.name === "dense" && this.hiddenLayers > LIMITS.hiddenLayers) return [];

    const args = new Arguments(keyword, tokens, setting.example, (word) => settingNamed(word) !== undefined);
    this.model = setting.read(args, this.model);

    const { rest } = args;
    if (rest.length === 0) return rest;
    const next = is(rest[0], Comma) ? rest.slice(1) : rest;
    if (next.length > 0 && settingNamed(next[0].image)) {
      this.report(next[0], "two settings on one line", `Start a new line before ${code(next[0].image)}.`);
      return next;
    }
    const remedy = `Remove it; the setting is written like \`${setting.name} ${setting.example}\`.`;
    return reject(rest[0], `unexpected ${code(rest[0].image)} after the value of \`${setting.name}\``, remedy);
  }

  private resolve([keyword, second]: Line, block: BlockName | undefined): Setting {
    const spelledOut = SETTINGS.find(({ synonyms }) => synonyms.includes(`${keyword.image}_${second?.image}`));
    if (spelledOut) {
      reject(keyword, `unknown setting \`${keyword.image} ${second.image}\``, `Did you mean \`${spelledOut.name}\`?`);
    }

    const setting = settingNamed(keyword.image);
    if (setting && setting.block === block) return setting;
    if (setting) {
      const message = `\`${setting.name}\` belongs in the \`${setting.block}\` block`;
      const remedy = `Move it into \`${setting.block} { … }\`.`;
      reject(keyword, block ? `${message}, not in \`${block}\`` : message, remedy);
    }

    const typed = code(keyword.image);
    const match = nearestSetting(keyword.image, block);
    if (match) {
      this.doubtful.add(match.name);
      const where = match.block === block ? "" : ` It belongs in the \`${match.block}\` block.`;
      reject(keyword, `unknown setting ${typed}`, `Did you mean \`${match.name}\`?${where}`);
    }
    if (!block) reject(keyword, `unexpected ${typed} outside a block`, "Remove it, or start a comment with `#`.");
    const message = is(keyword, Word) ? `unknown setting ${typed}` : `expected a setting, not ${typed}`;
    return reject(
      keyword,
      message,
      `The \`${block}\` block takes ${oneOf(settingsOf(block).map(({ name }) => name))}.`,
    );
  }

  /** Records a setting, and checks it against those that came before. */
  private enter({ name }: Setting, entry: Entry): void {
    const { keyword } = entry;
    const earlier = this.entries.get(name);
    if (earlier && name !== "dense") {
      reject(keyword, `\`${name}\` is set twice`, `Keep one: the first is on line ${this.lineOf(earlier.keyword)}.`);
    }
    if (!earlier) this.entries.set(name, entry);

    const order = "Layers go in order: `input`, any `dense` layers, then `output`.";
    if (name === "input" && (this.entries.has("dense") || this.entries.has("output"))) {
      this.report(keyword, "`input` must be the first layer", order);
    }
    if (name !== "dense") return;
    const limit = LIMITS.hiddenLayers;
    if (++this.hiddenLayers === limit + 1) {
      this.report(keyword, `this layer is over the limit of ${limit} hidden layers`, `Use at most ${limit}.`);
    } else if (this.hiddenLayers <= limit && this.entries.has("output") && !this.reportedLateLayer) {
      this.reportedLateLayer = true;
      this.report(keyword, "`dense` comes after `output`, which must be the last layer", order);
    }
  }

  private reportAssignment({ name, example }: Setting, sign: IToken, value: Line): void {
    const last = value.at(-1);
    const written = last ? this.text.slice(value[0].startOffset, last.startOffset + last.image.length) : example;
    this.report(sign, `settings take no ${code(sign.image)}`, `Write ${code(`${name} ${written}`)}.`);
  }

  private doubt(tokens: Line): void {
    for (const { image } of tokens) this.doubtful.add(image);
  }

  private report(at: Span, message: string, remedy: string): void {
    this.faults.push(fault(at, message, remedy));
  }

  private lineOf(span: Span): number {
    return locate(this.text, span.startOffset).line;
  }
}

function reject(at: Span, message: string, remedy: string): never {
  throw new Rejection(fault(at, message, remedy));
}
