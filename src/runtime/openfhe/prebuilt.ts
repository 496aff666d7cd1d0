// The addon as a platform package, which `npm run dist` makes and only the packed package.json asks for.

import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { z } from "zod";
import { ADDON_FILE, readSources } from "./build.js";
import { type Log, sha256 } from "./cache.js";
import { thisHost } from "./wheels.js";

export const PLATFORM_PACKAGE = `blindgrad-${process.platform}-${process.arch}`;

/** What the package was built from, and on. */
const Manifest = z.object({ version: z.string(), blindgrad: z.object({ sources: z.string(), glibc: z.string() }) });

export function sourcesHash(): string {
  return sha256(JSON.stringify(readSources()));
}

/** The path of its addon. Null without the package, and with a note if it is there and must not be loaded. */
export function prebuiltAddon(log: Log, from: string | URL = import.meta.url): string | null {
  let path: string;
  try {
    path = createRequire(from).resolve(`${PLATFORM_PACKAGE}/package.json`);
  } catch {
    return null;
  }
  const addon = join(dirname(path), ADDON_FILE);
  const fault = existsSync(addon) ? faultOf(readFileSync(path, "utf8")) : "has lost its addon. Install it again";
  if (fault) log(`${PLATFORM_PACKAGE} is not used, since it ${fault}. Until then, the addon is built here.`);
  return fault ? null : addon;
}

function faultOf(manifest: string): string | null {
  const built = Manifest.safeParse(JSON.parse(manifest)).data?.blindgrad;
  if (built?.sources !== sourcesHash())
    return "was built for another blindgrad. Install the two from one `npm run dist`";
  const { glibc = "0" } = thisHost();
  const tooNew = built.glibc.localeCompare(glibc, "en", { numeric: true }) > 0;
  return tooNew ? `needs glibc ${built.glibc}. Make it on a system as old as this one` : null;
}
