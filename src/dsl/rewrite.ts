// Changes a model file's settings in place, so that its comments and its order stay.

import { isDeepStrictEqual } from "node:util";
import type { Model } from "../model/model.js";
import type { Line } from "./grammar.js";
import { parseModel } from "./index.js";
import { SETTINGS, type Setting } from "./settings.js";
import { parseStructure } from "./structure.js";

/** The text, changed only where its model differs from `wanted`. Both must have the same number of hidden layers. */
export function rewriteModel(text: string, wanted: Model): string {
  const written = parseModel(text);
  const changed = SETTINGS.filter((setting) => !isDeepStrictEqual(setting.print(written), setting.print(wanted)));
  const plain = text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
  const result = changed.reduce((source, setting) => withLines(source, setting, setting.print(wanted)), plain);
  return text.includes("\r\n") ? result.replaceAll("\n", "\r\n") : result;
}

function withLines(text: string, { name, block: blockName }: Setting, values: readonly string[]): string {
  const block = parseStructure(text).blocks.find(({ header }) => header[0].image === blockName);
  const lines = block?.lines.filter(([keyword]) => keyword.image === name) ?? [];
  if (lines.length > 0) {
    return lines.reduceRight((source, line, i) => replaced(source, line, values[i] && `${name} ${values[i]}`), text);
  }
  const added = values.map((value) => `  ${name} ${value}\n`).join("");
  if (!block?.close) return `${text.trimEnd()}\n\n${blockName} {\n${added}}\n`;
  const end = block.close.startOffset;
  return `${text.slice(0, end).trimEnd()}\n${added}${text.slice(end)}`;
}

/** Without a replacement the setting goes, and its line too unless a comment shares it. */
function replaced(text: string, line: Line, replacement: string | undefined): string {
  const last = line[line.length - 1];
  const [before, after] = [text.slice(0, line[0].startOffset), text.slice(last.startOffset + last.image.length)];
  if (replacement) return before + replacement + after;
  return /^[ \t]*\n/.test(after) ? before.replace(/\n?[ \t]*$/, "") + after : before + after.trimStart();
}
