// Most of bench/ and scripts/ is too slow for a test to run, so a move or a rename in src/ could break it unnoticed.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { expect, test } from "vitest";
import { inProject } from "./support/cli.js";

const SCRIPTS = ["bench", "scripts", ".ci"].flatMap((folder) =>
  readdirSync(inProject(folder), { recursive: true }).flatMap((file) =>
    file.endsWith(".mjs") ? `${folder}/${file}` : [],
  ),
);

test.each(SCRIPTS)("%s names only files and exports that exist", async (script) => {
  const text = readFileSync(inProject(script), "utf8");
  const beside = (path) => resolve(dirname(inProject(script)), path);
  const paths = [
    ...Array.from(text.matchAll(/(?:from |import\(|new URL\()"(\.\.?\/[^"]*)"/g), ([, path]) => beside(path)),
    ...Array.from(text.matchAll(/inProject\("([^"]*)"\)/g), ([, path]) => inProject(path)),
  ];
  expect(paths.filter((path) => !existsSync(path))).toEqual([]);

  for (const [, list, path] of text.matchAll(/^import \{([^}]*)\} from "([./]+dist\/[^"]*)"/gm)) {
    const names = list.split(",").flatMap((item) => item.match(/\w+/) ?? []);
    expect(Object.keys(await import(beside(path))), path).toEqual(expect.arrayContaining(names));
  }
});
