import { mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { ModelError, parseModel, printModel, readModel } from "../../src/dsl/index.js";
import { SETTINGS } from "../../src/dsl/settings.js";
import { LIMITS } from "../../src/ir/limits.js";
import { DEFAULT_CRYPTO, DEFAULT_DATA, DEFAULT_TRAIN, GB } from "../../src/model/model.js";
import { InputError } from "../../src/support/errors.js";
import { anyModel } from "../support/any-model.js";

const MINIMAL = "model m {\n  input 4\n  output 3\n}\n";
const parse = (text: string) => parseModel(text, "m.mlp");
const layers = (...lines: string[]) => `model m {\n${lines.join("\n")}\n}\n`;

function errorOf(text: string): ModelError {
  try {
    parse(text);
  } catch (error) {
    if (error instanceof ModelError) return error;
    throw error;
  }
  throw new Error("The model was accepted");
}

/** Expects exactly the faults that « and » mark in the text, each saying what its pattern says. */
function expectFaults(marked: string, ...patterns: RegExp[]): void {
  const places = marked.split("\n").flatMap((text, index) =>
    [...text.matchAll(/«(.*?)»/g)].map((mark, before) => ({
      line: index + 1,
      column: mark.index - 2 * before + 1,
      length: mark[1].length,
    })),
  );
  const { diagnostics } = errorOf(marked.replace(/[«»]/g, ""));
  expect(diagnostics.map(({ message, remedy }) => `${message} / ${remedy}`)).toEqual(
    patterns.map((pattern) => expect.stringMatching(pattern)),
  );
  expect(diagnostics).toMatchObject(places);
}

describe("accepted files", () => {
  it("fills in the defaults", () => {
    expect(parse(MINIMAL)).toEqual({
      name: "m",
      network: { inputs: 4, hidden: [], outputs: 3, bias: true },
      data: DEFAULT_DATA,
      train: DEFAULT_TRAIN,
      crypto: DEFAULT_CRYPTO,
    });
  });

  it.each([
    ["train { rate 1e-3 }", { train: { rate: 0.001 } }],
    ["train { momentum .5 }", { train: { momentum: 0.5 } }],
    ["train { decay 0 }", { train: { decay: 0 } }],
    ["train { steps 0 }", { train: { length: { unit: "steps", count: 0 } } }],
    ["train\n{ schedule restarts 5 # why\n}", { train: { schedule: { kind: "restarts", every: 5 } } }],
    ["crypto { memory 20 GB }", { crypto: { memoryBytes: 20 * GB } }],
    ["crypto { memory 1.5GB }", { crypto: { memoryBytes: 1.5 * GB } }],
    ["crypto { ring 2^12\nsecurity none }", { crypto: { logRing: 12, security: null } }],
    ["crypto { ring 65536 }", { crypto: { logRing: 16, security: 128 } }],
    ["data { image 14x7 }", { data: { image: { width: 14, height: 7 } } }],
    ['data { ignore Sepal.Width, âge,label, 2, "2" }', { data: { ignore: ["Sepal.Width", "âge", "label", 2, "2"] } }],
    ['data { label "a \\"#\\" }\\u00e9\t" }', { data: { labels: ['a "#" }é\t'] } }],
  ])("reads %j, before the model block", (block, expected) => {
    expect(parse(`${block}\n${MINIMAL}`)).toMatchObject(expected);
  });

  it("takes a byte order mark, CRLF, tabs and a hyphenated name", () => {
    expect(parse("\uFEFFmodel my-net {\r\n\tinput\t4\r\n\toutput 3\r\n}")).toEqual({
      ...parse(MINIMAL),
      name: "my-net",
    });
  });

  it.each(SETTINGS)("accepts the example that remedies give for $name", ({ block, name, example }) => {
    const components = "components 8\n";
    const needed = {
      ...{ whiten: components, damping: components, sample: components, transform: "task regress\n" },
      bend: `${components}pieces 4\ndamping 1\n`,
    };
    const line = `${needed[name] ?? ""}${name} ${example}`;
    const network = { input: [line, "output 3"], output: ["input 4", line] }[name] ?? ["input 4", line, "output 3"];
    expect(() => parse(block === "model" ? layers(...network) : `${MINIMAL}${block} { ${line} }`)).not.toThrow();
  });
});

describe("diagnostics", () => {
  it.each<[string, RegExp]>([
    ["train { «bacth» 8 }", /unknown setting `bacth`.*Did you mean `batch`/],
    ["train { «lr» 0.1 }", /Did you mean `rate`/],
    ["train { «learning» rate 0.1 }", /`learning rate`.*Did you mean `rate`/],
    ["train { «memroy» 8GB }", /`memory`\? It belongs in the `crypto` block/],
    ["train { «constructor» 8 }", /unknown setting.*takes `learning`, `loss`, `batch`/],
    ["data { «batch» 8 }", /belongs in the `train` block, not in `data`/],
    ["«batch» 8", /belongs in the `train` block/],
    ["«trian» { batch 8 }", /unknown block.*Did you mean `train`/],
    ["«optimiser» { kind adam }", /unknown block.*`model`, `data`, `train` or `crypto`/],
    ["train { schedule «cosin» }", /Did you mean `cosine`/],
    ["data { task «regression» }", /Did you mean `regress`/],
    ["train { rate «atuo» }", /Did you mean `auto`/],
    ["train { batch «=» 8 }", /Write `batch 8`/],
    ["train { batch«:» 8 }", /Write `batch 8`/],
    ["train { batch 8«;» steps 2 }", /one setting a line/],
    ["train { batch 8 «steps» 2 }", /two settings on one line/],
    ["train { batch 8 «9» }", /unexpected `9`/],
    ["«// note»", /Start comments with `#`/],
    ["train { «batch» }", /needs a whole number.*`batch 48`/],
    ["train { batch «8.5» }", /whole number.*not `8.5`/],
    ["train { batch «0x10» }", /whole number/],
    ["train { batch «65537» }", /limit of 65,536 rows a batch/],
    ["train { momentum «1» }", /not including, 1/],
    ["train { rate «0» }", /above 0/],
    ["train { rate «1e999» }", /above 0/],
    ["train { decay «-1» }", /at least 0/],
    ["train { seed «4294967296» }", /from 0 to 4294967295/],
    ["train { batch 8\n«batch» 9 }", /set twice.*line 5/],
    ["train { steps 8\n«epochs» 9 }", /`steps` and `epochs`/],
    ["train { }\n«train» { }", /second `train` block.*line 5/],
    ["crypto { precision «41» }", /from 8 to 40/],
    ["crypto { ring «2^12» }", /too small for 128-bit.*`security none`/],
    ["crypto { ring 2^12\nsecurity «non» }", /Did you mean `none`/],
    ["crypto { ring «5000» }", /power of two from 2\^8 to 2\^17/],
    ["crypto { ring «16» }", /Did you mean `2\^16`/],
    ["crypto { memory «12» }", /in GB/],
    ["crypto { memory «1 2GB» }", /in GB/],
    ["crypto { memory «512 MB» }", /`memory 0.5GB`/],
    ["data { image «14» }", /width and a height/],
    ["data { image «300x300» }", /limit of 65,536/],
    ["data { label «a», b }", /only for regression.*`task regress`/],
    ["data { label «0» }", /counted 1, 2, 3/],
    ["data { label «100001» }", /limit of 100,000 columns/],
    ["data { label body «mass» }", /comma.*quotes/],
    ["data { ignore a, «a» }", /listed twice/],
    ["data { label a\nignore «a» }", /both a label and ignored/],
    ["data { label «'»a' }", /double quotes/],
    ['data { label «"a\\qb"» }', /unknown escape/],
    ['data { label «"species }»', /string is not closed/],
    ["data { ignore «{»a, b}\nrows 3 }", /unexpected `{`/],
    ["train «{»\nbatch 8\ncrypto { }", /`train` block is not closed/],
    ["train {\n«crypto» { }\nbatch 8\n}", /`crypto` block is inside the `train` block/],
    ["«train»\nbatch 8\n}", /no opening `{`/],
    ["train { }\n«}»", /closes no block/],
  ])("%j has one fault", (block, pattern) => expectFaults(MINIMAL + block, pattern));

  it.each<[string, RegExp]>([
    [layers("input 4", "dense 8 «relu»", "output 3"), /ReLU is not a polynomial.*`dense 8 polyrelu`/],
    [layers("input 4", "dense 8 «Tanh»", "output 3"), /tanh is not a polynomial/],
    [layers("input 4", "dense 8 «sqare»", "output 3"), /Did you mean `square`/],
    [layers("input 4", "dense «65537»", "output 3"), /limit of 65,536 units/],
    [layers("«inptu» 4", "output 3"), /Did you mean `input`/],
    [layers("input 4 «output» 3"), /two settings/],
    [layers("dense 8", "«input» 4", "output 3"), /must be the first layer/],
    [layers("input 4", "output 3", "«dense» 8", "dense 8"), /after `output`/],
    [layers("input 4", ...Array(64).fill("dense 8"), "«dense» 8", "dense 8", "output 3"), /limit of 64 hidden layers/],
    [`${layers("input 4", "output «3»")}data { task regress\nlabel a, b }`, /Write `output 2`/],
    ["«model» m { input 4 }", /no `output`/],
    ["«model» m { output 4 }", /no `input`/],
    ["«model» { input 4\noutput 3 }", /needs a name/],
    ["model «3net» { input 4\noutput 3 }", /`"3net"`/],
    ["«network» m { input 4\noutput 3 }", /unknown block/],
    ["«t»rain { batch 8 }", /no `model` block/],
    ["«a»,b\n1,2\n3,4\n", /no `model` block/],
  ])("network %# has one fault", (text, pattern) => expectFaults(text, pattern));

  it("goes on after syntax errors, and reports in the order of the file", () => {
    const text = 'model m «{»\ninput 4\noutput 3\ndata {\nlabel «"a»\nrows «x»\n}\n«trian» {\nbatch «=» «0»\n}';
    expectFaults(text, /not closed/, /string is not closed/, /`rows` needs/, /`train`/, /no `=`/, /at least 1/);
  });

  it("follows blocks written without braces", () => {
    expectFaults(`${MINIMAL}train«:»\n  batch 8\ncrypto«:»\n  memory 8GB\n`, /Write `train {`/, /Write `crypto {`/);
  });

  it("shows place, source line, caret and remedy for each", () => {
    expect(errorOf(`${MINIMAL}data {\n\tignore "名", 0\n  tsak regress\n}`).message).toBe(
      [
        "m.mlp:6:14: error: `ignore` needs a column's name or number, not `0`",
        '  6 |     ignore "名", 0',
        "    |                  ^",
        "    = Columns are counted 1, 2, 3 and so on. If this is a column's name, put it in quotes.",
        "",
        "m.mlp:7:3: error: unknown setting `tsak`",
        "  7 |   tsak regress",
        "    |   ^^^^",
        "    = Did you mean `task`?",
        "",
        "2 errors in m.mlp",
      ].join("\n"),
    );
  });

  it("escapes control characters", () => {
    const { message } = errorOf(`${MINIMAL}train { rate "\x1b[2J\x9b\u202e" # \x07\n}`);
    expect(message).toContain('rate "\\u001b[2J\\u009b\\u202e" # \\u0007');
    expect(message.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
  });

  it("stays short on long lines and endless faults", () => {
    expect(errorOf(`${MINIMAL}train { ${"x".repeat(100_000)} }`).message.length).toBeLessThan(1000);
    const error = errorOf(`${MINIMAL}train {\n${"x\n".repeat(5000)}}`);
    expect(error.diagnostics).toHaveLength(100);
    expect(error.message).toMatch(/Stopped after 100 errors/);
  });

  it("answers any jumble of tokens with a model or a ModelError", () => {
    const pieces = [
      "model",
      "train",
      "data",
      "m",
      "input",
      "dense",
      "label",
      "ring",
      "4",
      "\n",
      "\0",
      ...'{{}}",=;#[\\',
    ];
    const jumble = fc.array(fc.constantFrom(...pieces), { maxLength: 30, size: "max" });
    const property = fc.property(jumble, (tokens) => {
      try {
        parse(MINIMAL + tokens.join(" "));
      } catch (error) {
        expect(error).toBeInstanceOf(ModelError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });
});

describe("printModel", () => {
  it("leaves out defaults", () => {
    expect(printModel(parse(`${MINIMAL}train { batch 48\nsteps 100 }\ncrypto { memory 12 GB }`))).toBe(MINIMAL);
  });

  it("writes what parses back to an equal model", () => {
    const property = fc.property(anyModel, (model) => {
      expect(parse(printModel(model))).toEqual(model);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe("readModel", () => {
  const folder = mkdtempSync(join(tmpdir(), "blindgrad-dsl-"));
  const path = join(folder, "m.mlp");
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each([
    ["UTF-8", Buffer.from(`\uFEFF${MINIMAL}`)],
    ["UTF-16LE", Buffer.from(`\uFEFF${MINIMAL}`, "utf16le")],
    ["UTF-16BE", Buffer.from(`\uFEFF${MINIMAL}`, "utf16le").swap16()],
  ])("decodes %s", (_, bytes) => {
    writeFileSync(path, bytes);
    expect(readModel(path)).toEqual(parse(MINIMAL));
  });

  it("reads a file at the size limit and refuses one past it", () => {
    writeFileSync(path, `${MINIMAL}#`);
    truncateSync(path, LIMITS.modelFileBytes);
    expect(readModel(path).name).toBe("m");
    truncateSync(path, LIMITS.modelFileBytes + 1);
    expect(() => readModel(path)).toThrow(/limit of 1 MB/);
  });

  it.each([
    ["absent.mlp", /absent\.mlp: there is no such file/],
    [".", /it is a folder/],
  ])("explains why %j cannot be read", (name, reason) => {
    expect(() => readModel(join(folder, name))).toThrow(InputError);
    expect(() => readModel(join(folder, name))).toThrow(reason);
  });
});
