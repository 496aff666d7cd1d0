// npm run wheel -- DIR
// Builds the Python wheel into DIR, with both tarballs of `npm run dist` installed inside it. Nothing is published.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { PLATFORM_PACKAGE } from "../dist/runtime/openfhe/prebuilt.js";

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const [folder] = process.argv.slice(2);
if (!folder) {
  console.error("Give a folder for the wheel, as in `npm run wheel -- DIR`.");
  process.exit(2);
}
const output = resolve(process.env.INIT_CWD ?? ".", folder);
const run = (program, args, cwd) => execFileSync(program, args, { cwd, stdio: ["ignore", 2, 2] });

const stage = mkdtempSync(join(tmpdir(), "blindgrad-wheel-"));
try {
  const [tarballs, source] = [join(stage, "tarballs"), join(stage, "source")];
  const inside = join(source, "blindgrad/_node");
  run(process.execPath, [inProject("scripts/dist.mjs"), tarballs]);
  cpSync(inProject("python"), source, { recursive: true, filter: (path) => !/(__pycache__|_node)$/.test(path) });
  mkdirSync(inside);
  writeFileSync(join(inside, "package.json"), "{}\n");
  const packages = readdirSync(tarballs).map((name) => join(tarballs, name));
  // A wheel cannot hold links. Without a lock, it records nothing of where the packages came from.
  run(
    "npm",
    ["install", "--silent", "--no-audit", "--no-fund", "--no-save", "--no-bin-links", "--ignore-scripts", ...packages],
    inside,
  );
  rmSync(join(inside, "node_modules/.package-lock.json"), { force: true });

  cpSync(inProject("LICENSE"), join(source, "LICENSE"));
  const notice = readFileSync(join(inside, "node_modules", PLATFORM_PACKAGE, "README.md"), "utf8");
  const where = `blindgrad/_node/node_modules holds npm packages, each with its own licence. Of ${PLATFORM_PACKAGE}:`;
  writeFileSync(join(source, "NOTICE"), `${where}\n\n${notice}`);
  run("python3", [
    "-m",
    "pip",
    "wheel",
    "--quiet",
    "--disable-pip-version-check",
    "--no-deps",
    "--wheel-dir",
    output,
    source,
  ]);
  for (const name of readdirSync(output).filter((each) => /^blindgrad-.*\.whl$/.test(each)))
    console.log(join(output, name));
} finally {
  rmSync(stage, { recursive: true });
}
