// The TextMate grammar, in the engine that VS Code uses.

import { readdirSync, readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { SETTINGS } from "../../src/dsl/settings.js";
import { inProject } from "../support/cli.js";

const PATH = inProject("editors/mlp.tmLanguage.json");
let grammar;
beforeAll(async () => {
  await oniguruma.loadWASM(readFileSync(inProject("node_modules/vscode-oniguruma/release/onig.wasm")));
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => textmate.parseRawGrammar(readFileSync(PATH, "utf8"), PATH),
  });
  grammar = await registry.loadGrammar("source.mlp");
});

/** Each token that is not blank, with the first two parts of its innermost scope. */
function tokensOf(text) {
  let state = textmate.INITIAL;
  return text.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens
      .map(({ startIndex, endIndex, scopes }) => [
        line.slice(startIndex, endIndex),
        scopes.at(-1).split(".", 2).join("."),
      ])
      .filter(([token]) => token.trim());
  });
}

const uncoloured = (text) => tokensOf(text).filter(([, scope]) => /^(meta|source|invalid)/.test(scope));

test("knows every setting of the language, and no other", () => {
  for (const { block, name, example } of SETTINGS) {
    const text = `${block} {\n  ${name} ${example}\n}`;
    expect(tokensOf(text)[2]).toEqual([name, "keyword.other"]);
    expect(uncoloured(text)).toEqual([]);
  }
  const { columns, setting } = JSON.parse(readFileSync(PATH, "utf8")).repository;
  const known = [columns, setting].flatMap(({ begin }) => /\((.*?)\)/.exec(begin)[1].split("|"));
  expect(known.sort()).toEqual(SETTINGS.map(({ name }) => name).sort());
});

test.each(readdirSync(inProject("examples")).filter((name) => name.endsWith(".mlp")))("colours all of %s", (name) => {
  expect(uncoloured(readFileSync(inProject(`examples/${name}`), "utf8"))).toEqual([]);
});

test("tells names, strings, comments and mistakes apart", () => {
  const text = 'model data { input 4 }\ndata {\n  ignore label, "a#}\\"", 3 # rows\n  lable 1\n}';
  expect(tokensOf(text).filter(([, scope]) => !scope.startsWith("punctuation"))).toEqual([
    ["model", "storage.type"],
    ["data", "entity.name"],
    ["input", "keyword.other"],
    ["4", "constant.numeric"],
    ["data", "storage.type"],
    ["ignore", "keyword.other"],
    ["label", "string.unquoted"],
    ['"', "string.quoted"],
    ["a#}", "string.quoted"],
    ['\\"', "constant.character"],
    ['"', "string.quoted"],
    ["3", "constant.numeric"],
    ["# rows", "comment.line"],
    ["lable 1", "invalid.illegal"],
  ]);
});
