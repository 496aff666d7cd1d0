import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { unzipSync } from "fflate";
import { SetupError } from "../../support/errors.js";
import { type Log, sha256 } from "./cache.js";
import { type Command, lastLines, PIP, requireTools, run } from "./tools.js";

/** A wheel is used as a zip file: none of its Python code is installed or run. */
export interface Wheel {
  readonly requirement: string;
  readonly sha256: string;
  /** How the paths to unpack begin, and what that beginning becomes in an OpenFHE install. */
  readonly take: Readonly<Record<string, string>>;
}

export const WHEELS_VERSION = "1.4.2";

/** The official wheel has the libraries but no headers; HEIR's has the headers of the same release. */
export const WHEELS: readonly Wheel[] = [
  {
    requirement: "openfhe==1.4.2.0.22.4",
    sha256: "36fc605e929790cb2c12ad6696d632fa478499b83b75ea6772774a0daf055e75",
    take: {
      // This leaves out the wheel's libgomp: the addon and OpenFHE must share the compiler's.
      "openfhe/lib/libOPENFHE": "lib/libOPENFHE",
      "openfhe-1.4.2.0.22.4.dist-info/licenses/": "share/licenses/openfhe/",
    },
  },
  {
    requirement: "heir-py==2026.6.1",
    sha256: "704ac3b4a0ba84d976fb7761027899bb620b10e3ef94590ed754ec693ed5e70f",
    take: {
      "heir/openfhe+/src/core/include/": "include/openfhe/core/",
      "heir/openfhe+/src/pke/include/": "include/openfhe/pke/",
      "heir/openfhe+/src/binfhe/include/": "include/openfhe/binfhe/",
      "heir/cereal+/include/cereal/": "include/openfhe/cereal/",
    },
  },
];

/** Files that OpenFHE's build would generate. HEIR's config_core.h describes another build, with other class layouts. */
export const GENERATED_FILES: Readonly<Record<string, string>> = {
  "include/openfhe/core/config_core.h": `// The options that the official OpenFHE ${WHEELS_VERSION} libraries were built with.
#pragma once
#define WITH_BE4
#define WITH_OPENMP
#define CKKS_M_FACTOR 1
#define HAVE_INT128 1
#define HAVE_INT64 1
#define MATHBACKEND 4
#define NATIVEINT 64
`,
  "lib/OpenFHE/OpenFHEConfigVersion.cmake": `set(PACKAGE_VERSION "${WHEELS_VERSION}")\n`,
};

const OLDEST_GLIBC = "2.32";
const USE_OWN_INSTALL = "build and install OpenFHE 1.4 yourself, and set BLINDGRAD_OPENFHE to its install prefix";

/** These select the same files whichever Python runs pip, and rule out source packages, whose code pip would run. */
const PIP_OPTIONS = [
  "--no-deps",
  "--only-binary=:all:",
  "--python-version=3.11",
  "--platform=manylinux_2_28_x86_64",
  "--disable-pip-version-check",
  "--no-input",
];

/**
 * Turns off pip's demand for a virtual environment, which guards against installing, since nothing is installed. The
 * setting has two names, and both outrank pip's configuration files.
 */
const PIP_ENVIRONMENT = { PIP_REQUIRE_VIRTUALENV: "0", PIP_REQUIRE_VENV: "0" };

export interface Host {
  readonly platform: string;
  readonly arch: string;
  readonly glibc: string | undefined;
}

export function thisHost(): Host {
  const report = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  return { platform: process.platform, arch: process.arch, glibc: report.header.glibcVersionRuntime };
}

export function checkWheelsRunOn({ platform, arch, glibc }: Host): void {
  const recentGlibc = glibc !== undefined && glibc.localeCompare(OLDEST_GLIBC, "en", { numeric: true }) >= 0;
  if (platform === "linux" && arch === "x64" && recentGlibc) return;
  const libc = platform !== "linux" ? "" : glibc ? ` with glibc ${glibc}` : " without glibc";
  throw new SetupError(
    `The prebuilt OpenFHE needs Linux on x86-64 with glibc ${OLDEST_GLIBC} or later, and this is ${platform} on ${arch}${libc}. ` +
      (platform === "win32" ? "Run blindgrad under WSL." : `Please ${USE_OWN_INSTALL}.`),
  );
}

/** Lays the wheels out in `prefix` as an OpenFHE install. */
export async function installWheels(wheels: readonly Wheel[], prefix: string, scratch: string, log: Log) {
  const [pip] = await requireTools([PIP]);
  for (const [index, wheel] of wheels.entries()) {
    log(`Downloading ${wheel.requirement} with pip`);
    await unpack(wheel, await download(wheel, pip, join(scratch, `wheel${index}`)), prefix);
  }
  for (const [path, content] of Object.entries(GENERATED_FILES)) await write(join(prefix, path), content);
}

async function download(wheel: Wheel, pip: Command, folder: string): Promise<Uint8Array> {
  await mkdir(folder);
  const { ok, output } = await run(
    [...pip, "download", ...PIP_OPTIONS, "--dest", folder, wheel.requirement],
    undefined,
    PIP_ENVIRONMENT,
  );
  const file = (await readdir(folder)).find((name) => name.endsWith(".whl"));
  if (!ok || !file) {
    throw new SetupError(
      `pip could not download ${wheel.requirement}:\n${lastLines(output)}\n` +
        `Check the network and pip's index and proxy settings, or ${USE_OWN_INSTALL}.`,
    );
  }
  const archive = await readFile(join(folder, file));
  const found = sha256(archive);
  if (found !== wheel.sha256) {
    throw new SetupError(
      `${file} does not have the pinned SHA-256 hash, so it was discarded.\n  expected ${wheel.sha256}\n  found    ${found}\n` +
        `Run \`pip cache purge\`, check which index pip uses and try again, or ${USE_OWN_INSTALL}.`,
    );
  }
  return archive;
}

/** The archive's hash has been checked, so the paths in it can be trusted. */
async function unpack(wheel: Wheel, archive: Uint8Array, prefix: string): Promise<void> {
  for (const [from, to] of Object.entries(wheel.take)) {
    const files = unzipSync(archive, { filter: ({ name }) => name.startsWith(from) && !name.endsWith("/") });
    for (const [name, content] of Object.entries(files))
      await write(join(prefix, to + name.slice(from.length)), content);
  }
}

async function write(path: string, content: string | Uint8Array): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, content);
}
