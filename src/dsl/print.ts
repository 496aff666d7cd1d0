import type { Model } from "../model/model.js";
import { BLOCKS, settingsOf } from "./settings.js";
import { quote } from "./strings.js";
import { IDENTIFIER } from "./tokens.js";

/** The text of a model file that parses back to `model`. Defaults are left out, and so are blocks of only defaults. */
export function printModel(model: Model): string {
  const name = IDENTIFIER.test(model.name) ? model.name : quote(model.name);
  return BLOCKS.flatMap((block) => {
    const lines = settingsOf(block).flatMap((setting) =>
      setting.print(model).map((value) => `  ${setting.name} ${value}\n`),
    );
    return lines.length === 0 ? [] : `${block === "model" ? `model ${name}` : block} {\n${lines.join("")}}\n`;
  }).join("\n");
}
