import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { SetupError } from "../../support/errors.js";
import { ADDON_FILE, buildAddon, buildTools, readSources } from "./build.js";
import { cacheEntry, createEntry, type Log } from "./cache.js";
import { type Install, inspectInstall } from "./install.js";
import { prebuiltAddon } from "./prebuilt.js";
import { PIP, requireTools, type Tool } from "./tools.js";
import { checkWheelsRunOn, GENERATED_FILES, installWheels, thisHost, WHEELS, WHEELS_VERSION } from "./wheels.js";

const silent: Log = () => {};

/** The path of the addon: that of the platform package, unless it does not match or an OpenFHE of one's own is named. */
export async function ensureAddon(log: Log = silent): Promise<string> {
  return (!process.env.BLINDGRAD_OPENFHE && prebuiltAddon(log)) || ensureBuiltAddon(log);
}

/** The first call gets OpenFHE and builds; later ones start no process and log nothing. */
export async function ensureBuiltAddon(log: Log = silent): Promise<string> {
  const openFhe = await ensureInstall(log, buildTools());
  const sources = readSources();
  const entry = cacheEntry("addon", [sources, openFhe.fingerprint, process.platform, process.arch]);
  const addon = join(entry, ADDON_FILE);
  const isBuilt = () => existsSync(addon);
  if (!isBuilt()) {
    await createEntry(entry, isBuilt, log, (output, scratch) =>
      buildAddon({ sources, openFhePrefix: openFhe.prefix, output, scratch, failureLog: `${entry}.log` }, log),
    );
  }
  return addon;
}

/** The prefix of a usable OpenFHE: the one that BLINDGRAD_OPENFHE names, or else the pinned one in the cache. */
export async function ensureOpenFhe(log: Log = silent): Promise<string> {
  return (await ensureInstall(log, [])).prefix;
}

/** `neededNext` is checked along with pip, so that a bare machine hears of all it lacks before any download. */
async function ensureInstall(log: Log, neededNext: readonly Tool[]): Promise<Install> {
  const own = process.env.BLINDGRAD_OPENFHE;
  if (own) return ownInstall(resolve(own));

  const prefix = cacheEntry(`openfhe-${WHEELS_VERSION}`, [WHEELS, GENERATED_FILES, process.platform, process.arch]);
  const isInstalled = () => !("fault" in inspectInstall(prefix));
  if (!isInstalled()) {
    checkWheelsRunOn(thisHost());
    await requireTools([PIP, ...neededNext]);
    await createEntry(prefix, isInstalled, log, (output, scratch) => installWheels(WHEELS, output, scratch, log));
  }
  const install = inspectInstall(prefix);
  if ("fault" in install) throw new SetupError(`OpenFHE was unpacked into ${prefix}, which ${install.fault}.`);
  return install;
}

function ownInstall(prefix: string): Install {
  const install = inspectInstall(prefix);
  if (!("fault" in install)) return install;
  throw new SetupError(
    `BLINDGRAD_OPENFHE points at ${prefix}, which ${install.fault}. ` +
      "Set it to the install prefix of OpenFHE 1.4.x, such as /usr/local, or unset it to use the prebuilt OpenFHE.",
  );
}
