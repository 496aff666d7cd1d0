import { code, type Fault, fault, START_OF_FILE } from "./diagnostics.js";
import type { Block } from "./grammar.js";
import { BLOCKS, type BlockName, nearestBlock, settingNamed } from "./settings.js";
import { BAD_ESCAPE, ESCAPES_REMEDY, quote, unquote } from "./strings.js";
import { unreadable } from "./structure.js";
import { oneOf } from "./suggest.js";
import { IDENTIFIER, is, Quoted, Word } from "./tokens.js";

export interface Header {
  /** A misspelt block counts as the one it resembles, so that its settings are still checked. */
  readonly block?: BlockName;
  readonly modelName?: string;
  /** Only the first fault is kept, since any later one may follow from it. */
  readonly fault?: Fault;
}

/** Reads what stands before a block's `{`. */
export function readHeader({ header, open }: Block): Header {
  const [keyword, ...rest] = header;
  const anyBlock = `Start a block with ${oneOf(BLOCKS)}.`;
  if (!keyword) return { fault: fault(open ?? START_OF_FILE, "this block has no name", anyBlock) };

  const setting = settingNamed(keyword.image);
  if (setting) {
    const remedy = `Write \`${setting.name} ${setting.example}\` in the \`${setting.block}\` block.`;
    return { fault: fault(keyword, `\`${setting.name}\` is a setting, not a block`, remedy) };
  }

  const block = nearestBlock(keyword.image);
  const failed = (...reason: Parameters<typeof fault>) => ({ block, fault: unreadable(header) ?? fault(...reason) });
  if (block !== keyword.image) {
    return failed(keyword, `unknown block ${code(keyword.image)}`, block ? `Did you mean \`${block}\`?` : anyBlock);
  }

  const usage = `Write \`${block === "model" ? "model NAME" : block} {\`.`;
  let modelName: string | undefined;
  if (block === "model") {
    const name = rest.shift();
    if (!name) return failed(keyword, "the model needs a name", "Write, for example, `model iris {`.");
    if (is(name, Quoted)) {
      modelName = unquote(name.image);
      if (modelName === undefined) return failed(name, BAD_ESCAPE, ESCAPES_REMEDY);
    } else if (IDENTIFIER.test(name.image)) {
      modelName = name.image;
    } else {
      const remedy = is(name, Word) ? `Put it in quotes: ${code(quote(name.image))}.` : usage;
      return failed(name, `${code(name.image)} cannot be a model's name as it stands`, remedy);
    }
  }

  const [extra] = rest;
  if (extra && (open || !settingNamed(extra.image))) {
    const remedy = block === "model" && is(extra, Word) ? 'Put a name that has spaces in "quotes".' : usage;
    return failed(extra, `unexpected ${code(extra.image)} in the block's header`, remedy);
  }
  return open ? { block, modelName } : failed(keyword, `the \`${block}\` block has no opening \`{\``, usage);
}
