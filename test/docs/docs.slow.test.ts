// Runs every fenced block of README.md and docs/*.md, and holds the reference pages to the code.
//
// A new page needs only a row in the README's table. Its samples run in order, in a folder of its own that has
// `examples/` and a made-up `mnist/`, `telco.csv`, `train.jsonl` and `test.jsonl`. A model file that is given to `run` or `keygen` is shrunk to an insecure ring. In
// a ```ts block, a first line `// NAME.ts` names the file for later blocks to import, and `// prints: TEXT` is checked.

import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { readSchema } from "../../src/data/schema-file.js";
import { compile, defineGraph, parseModel } from "../../src/index.js";
import { inProject } from "../support/cli.js";
import {
  codeSpansOf,
  firstColumnOf,
  headingsOf,
  PAGES,
  samplesOf,
  sectionOf,
  textOf,
  withoutSamples,
} from "../support/docs/pages.js";
import { compilePrograms, helpOf, install, runProgram, runShell } from "../support/docs/workspace.js";

/** Samples that something else runs: those of `page` that match `heading` and `code`, where these are given. */
const RUN_ELSEWHERE = [
  { page: "README.md", code: /^npm start.*\nnpm test\n$/, by: [".ci/run"] },
  { page: "README.md", heading: /Python/, by: ["python/tests/test_roles.py"] },
  { page: "docs/learning/python.md", by: ["python/tests/test_roles.py"] },
  { page: "docs/operating/setup.md", code: /^npm run wheel/, by: ["scripts/check-python"] },
  { page: "docs/learning/owners.md", by: ["test/roles/walk-through.slow.test.ts"] },
  { page: "docs/learning/choosing.md", by: ["test/roles/walk-through.slow.test.ts"] },
  { page: "docs/operating/workers.md", by: ["test/queue/queue.slow.test.ts"] },
  { page: "docs/operating/cpp.md", by: ["test/codegen/cpp.slow.test.ts"] },
  { page: "docs/operating/setup.md", code: /^npm (install|run dist)/m, by: ["scripts/check-package", ".ci/run"] },
  { page: "docs/operating/setup.md", code: /BLINDGRAD_OPENFHE=/, by: ["test/runtime/setup.slow.test.ts"] },
];

/** The product's reader for the JSON samples of each page. */
const JSON_READERS = { "docs/reference/data.md": readSchema };

const RUNNERS = {
  sh: runShell,
  mlp: ({ page, code }) => compile(parseModel(code, page)),
  async ts(sample) {
    const output = await runProgram(sample);
    for (const [, promised] of sample.code.matchAll(/\/\/ prints: (.*)/g)) expect(output).toContain(promised);
  },
  json({ page, code }) {
    expect(Object.keys(JSON_READERS), "pages with a reader for JSON").toContain(page);
    return JSON_READERS[page](JSON.parse(code));
  },
  text({ code }) {
    expect(code, "text is for output and formulas").not.toMatch(/^\s*(\$|npx|npm|node|blindgrad|export|import|\{)\s/m);
  },
};

const covers = ({ page, heading = /^/, code = /^/ }, sample) =>
  sample.page === page && heading.test(sample.heading) && code.test(sample.code);
const samples = PAGES.flatMap(samplesOf);
const runHere = samples.filter((sample) => !RUN_ELSEWHERE.some((entry) => covers(entry, sample)));
const setOf = (items) => [...new Set(items)].sort();

beforeAll(install);

describe("samples", () => {
  let complaints: string;
  beforeAll(async () => {
    complaints = await compilePrograms(samples.filter(({ language }) => language === "ts"));
  });

  test("the TypeScript passes tsc", () => expect(complaints).toBe(""));

  for (const sample of runHere) {
    test(`${sample.page}:${sample.line} (${sample.language})`, async () => {
      expect(Object.keys(RUNNERS), "languages that can be run").toContain(sample.language);
      await RUNNERS[sample.language](sample);
    });
  }

  test.each(RUN_ELSEWHERE)("$by runs some of $page", (entry) => {
    expect(samples.filter((sample) => covers(entry, sample))).not.toEqual([]);
    expect(entry.by.filter((file) => !existsSync(inProject(file)))).toEqual([]);
  });

  test.each(PAGES)("no fence of %s is passed over", (page) => {
    expect(withoutSamples(textOf(page))).not.toMatch(/```|~~~/);
  });
});

describe("pages", () => {
  const linksOf = (prose) => Array.from(prose.matchAll(/\]\((?!https?:)([^)]+)\)/g), ([, link]) => link);
  // As GitHub makes them.
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");

  test.each(PAGES)("the links of %s lead somewhere", (page) => {
    const broken = linksOf(withoutSamples(textOf(page))).filter((link) => {
      const [path, anchor] = link.split("#");
      const target = path ? join(dirname(page), path) : page;
      if (!existsSync(inProject(target))) return true;
      return (
        anchor !== undefined &&
        !headingsOf(withoutSamples(textOf(target)))
          .map(anchorOf)
          .includes(anchor)
      );
    });
    expect(broken).toEqual([]);
  });

  test("the README lists every page", () => {
    const listed = linksOf(sectionOf("README.md", (heading) => heading === "The manual"));
    expect(listed).toEqual(expect.arrayContaining(PAGES.slice(1)));
  });

  test("docs/internals/stages.md is current", () => {
    const printed = execFileSync(process.execPath, [inProject("scripts/stages.mjs")], { encoding: "utf8" });
    expect(textOf("docs/internals/stages.md"), "run `node scripts/stages.mjs > docs/internals/stages.md`").toBe(
      printed,
    );
  });

  test("docs/reference/api.md lists every export, and nothing else", () => {
    const source = textOf("src/index.ts");
    const lists = Array.from(source.matchAll(/^export (?:type )?\{([^}]*)\}/gm), ([, list]) => list);
    expect(lists, "every export is a list of names").toHaveLength(source.match(/^export /gm).length);
    const exported = lists.flatMap((list) => list.match(/\w+(?=\s*(,|$))/g));
    expect(setOf(codeSpansOf(sectionOf("docs/reference/api.md", (heading) => heading === "Exports")))).toEqual(
      setOf(exported),
    );
  });

  test("docs/reference/graphs.md lists the builder's methods", () => {
    let methods = [];
    defineGraph("any", (g) => {
      methods = Object.keys(g);
      const total = g.parameter("total", [1]);
      g.update(total, g.add(total, g.sumBatch(g.input("x", 1))));
    });
    const listed = firstColumnOf(sectionOf("docs/reference/graphs.md", (heading) => heading === "A training step"));
    expect(setOf(listed.map((call) => call.split("(")[0]))).toEqual(setOf(methods));
  });
});

describe("docs/reference/commands.md", () => {
  const PAGE = "docs/reference/commands.md";
  const titled = (title) => sectionOf(PAGE, (heading) => heading === title);
  const about = (name) => sectionOf(PAGE, (heading) => codeSpansOf(heading).includes(name));

  /** Each flag as `-o` and `--output`, and each choice as `--mode exact`. */
  function flagsInHelp(help) {
    const options = /^Options:\n(.*?)(\n\n|$(?!\n))/ms.exec(help)[1].split(/^ {2}(?=-)/m);
    return options.flatMap((option) => {
      const flags = option.split("  ")[0].match(/(?<!\S)--?[\w-]+/g) ?? [];
      const choices = /\(choices:((\s+"\w+",?)+)/.exec(option)?.[1].match(/\w+/g) ?? [];
      return [...flags, ...choices.map((choice) => `${flags.at(-1)} ${choice}`)];
    });
  }
  const flagsInTable = (section) =>
    firstColumnOf(section).flatMap((span) => [span.split(" ")[0], ...(/^\S+ [a-z]+$/.test(span) ? [span] : [])]);

  test("has the commands, flags and choices of --help, and no others", async () => {
    // Commands that share a section share its table.
    const groups = Array.from(textOf(PAGE).matchAll(/^## (`.*)/gm), ([, heading]) => codeSpansOf(heading));
    const commands = groups.flat();
    const [top, ...helps] = await helpOf([[], ...commands.map((name) => [name])]);

    expect(setOf([...commands, "help"])).toEqual(setOf(top.split("Commands:")[1].match(/(?<=^ {2})\w\S*/gm)));
    expect(setOf(flagsInTable(titled("Flags of every command")))).toEqual(setOf(flagsInHelp(top)));
    for (const names of groups) {
      const flags = names.flatMap((name) => flagsInHelp(helps[commands.indexOf(name)]));
      for (const name of names) {
        const [options, examples] = helps[commands.indexOf(name)].split(/^Examples?:$/m);
        expect(examples).toContain(`  blindgrad ${name}`);
        expect(flagsInHelp(options)).toEqual(expect.arrayContaining(examples.match(/(?<= )--?[a-z][\w-]*/g) ?? []));
      }
      expect(setOf([...flagsInTable(about(names[0])), "-h", "--help"]), names.join()).toEqual(setOf(flags));
    }
  });

  test("has every environment variable that the source reads", () => {
    const files = readdirSync(inProject("src"), { recursive: true }).filter((name) => name.endsWith(".ts"));
    const source = files.map((name) => readFileSync(inProject(`src/${name}`), "utf8")).join("\n");
    const uses = source.match(/process\.env\.\w+|\{[^{}]*\} = process\.env/g).join();
    expect(firstColumnOf(titled("Environment variables"))).toEqual(expect.arrayContaining(uses.match(/[A-Z][A-Z_]+/g)));
  });

  const keysOf = (value) =>
    typeof value === "object" && value !== null
      ? [...(Array.isArray(value) ? [] : Object.keys(value)), ...Object.values(value).flatMap(keysOf)]
      : [];
  const IRIS = "examples/iris.mlp --data examples/data/iris.csv";

  test.each([
    ["plan", ["blindgrad plan examples/emlp-1.mlp --json"]],
    ["run", [`blindgrad simulate ${IRIS} --holdout 0.2 --json`, `blindgrad run ${IRIS} --holdout 0.2 --json`]],
    [
      "train",
      [
        `blindgrad keygen ${IRIS} -o keys >&2
         head -9 examples/data/iris.csv > few.csv
         blindgrad encrypt keys/public --data few.csv -o few.bg >&2
         blindgrad train keys/server --data few.bg --steps 0 -o run --json`,
      ],
    ],
  ])("has the keys of %s --json, and no others", async (command, scripts) => {
    const printed = [];
    for (const code of scripts) printed.push(...keysOf(JSON.parse(await runShell({ page: PAGE, code }))));
    const section = about(`${command} --json`);
    expect(codeSpansOf(titled("JSON") + section)).toEqual(expect.arrayContaining(setOf(printed)));
    expect(printed).toEqual(expect.arrayContaining(firstColumnOf(section)));
  });
});
