// The blindgrads that a benchmark times: this checkout, and any commit that is built beside it.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cacheFolder } from "../dist/runtime/openfhe/cache.js";

export const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Runs the command of the checkout in `root`, and gives what it printed. */
export function blindgrad({ root, kernels }, args) {
  const env = kernels ? { ...process.env, BLINDGRAD_KERNELS: kernels } : process.env;
  const options = { env, stdio: ["ignore", "pipe", "inherit"], encoding: "utf8" };
  return execFileSync(process.execPath, [join(root, "dist/cli/main.js"), ...args], options);
}

export const blindgradJson = (checkout, args) => JSON.parse(blindgrad(checkout, [...args, "--json"]));

export function thisCheckout(kernels) {
  return { name: kernels ?? "this commit", root: inProject(""), kernels };
}

/** With its own dependencies and its own addon. It is kept in the cache. */
export function builtCommit(revision) {
  const git = (...args) => execFileSync("git", ["-C", inProject(""), ...args], { maxBuffer: 2 ** 30 });
  const commit = String(git("rev-parse", "--verify", "--end-of-options", `${revision}^{commit}`)).trim();
  const checkout = { name: commit.slice(0, 7), root: join(cacheFolder(), `commit-${commit}`) };
  if (!existsSync(checkout.root)) {
    console.error(`Building ${checkout.name}`);
    mkdirSync(cacheFolder(), { recursive: true });
    const draft = mkdtempSync(join(cacheFolder(), ".partial-"));
    execFileSync("tar", ["-x", "-C", draft], { input: git("archive", commit) });
    execFileSync(process.execPath, ["scripts/build.mjs"], { cwd: draft, stdio: ["ignore", 2, 2] });
    renameSync(draft, checkout.root);
  }
  blindgrad(checkout, ["setup"]);
  return checkout;
}

/** Lends a folder, as a function that gives a path in it. */
export function inScratch(use) {
  const folder = mkdtempSync(join(tmpdir(), "blindgrad-bench-"));
  try {
    return use((name) => join(folder, name));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The same for work that must be waited for. */
export async function withScratch(use) {
  const folder = mkdtempSync(join(tmpdir(), "blindgrad-bench-"));
  return use((name) => join(folder, name)).finally(() => rmSync(folder, { recursive: true }));
}
