import {
  appendFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { homedir, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { cacheFolder, sha256 } from "../../src/runtime/openfhe/cache.js";
import { inspectInstall } from "../../src/runtime/openfhe/install.js";
import { ensureAddon, ensureOpenFhe } from "../../src/runtime/openfhe/setup.js";
import { checkWheelsRunOn, installWheels, WHEELS } from "../../src/runtime/openfhe/wheels.js";
import { SetupError } from "../../src/support/errors.js";

// The fake pip serves any machine.
vi.mock(import("../../src/runtime/openfhe/wheels.js"), async (original) => ({
  ...(await original()),
  thisHost: () => ({ platform: "linux", arch: "x64", glibc: "2.36" }),
}));

let root: string;
const at = (...path: string[]) => join(root, ...path);

beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), "blindgrad $setup "));
  vi.stubEnv("PATH", at("bin"));
  vi.stubEnv("BLINDGRAD_CACHE", at("cache"));
  vi.stubEnv("BLINDGRAD_OPENFHE", undefined);
  vi.stubEnv("CXX", undefined);
});

afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(root, { recursive: true });
});

function write(path: string, content: string | Uint8Array = ""): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode: 0o755 });
}

/** A program that answers --version, and otherwise runs `script` with `$here` as the test's folder. */
function fakeTool(name: string, script = ""): void {
  const preamble = `#!/bin/sh\nPATH=/usr/bin:/bin\nhere='${root}'\ncase "$*" in *--version) exit 0;; esac`;
  write(at("bin", name), `${preamble}\n${script}\n`);
}

/** Serves the file in `wheels` that is named after the requirement. */
const FAKE_PIP = 'while [ "$1" != --dest ]; do shift; done; cp "$here/wheels/$3" "$2/fake.whl"';
const GOOD_BUILD = 'echo built >> "$here/builds"; echo addon > "$2/blindgrad.node"';

function fakeToolchain(build = GOOD_BUILD): void {
  fakeTool("make");
  fakeTool("c++");
  fakeTool(
    "cmake",
    `if [ "$1" = --build ]; then ${build}; else mkdir "$4"; printf '%s\\n' "$@" > "$here/configured"; fi`,
  );
}

function useOwnInstall(version = "1.4.2"): string {
  for (const header of ["pke/openfhe.h", "core/config_core.h"]) write(at("own/include/openfhe", header));
  for (const part of ["core", "pke", "binfhe"]) write(at(`own/lib/libOPENFHE${part}.so`));
  write(at("own/lib/OpenFHE/OpenFHEConfigVersion.cmake"), `set(PACKAGE_VERSION "${version}")`);
  vi.stubEnv("BLINDGRAD_OPENFHE", at("own"));
  return at("own");
}

async function failure(attempt: Promise<unknown>): Promise<string> {
  const error = await attempt.catch((reason: unknown) => reason);
  expect(error).toBeInstanceOf(SetupError);
  return (error as SetupError).message;
}

describe("the cache folder", () => {
  it("is BLINDGRAD_CACHE, else under XDG_CACHE_HOME, else under the home folder", () => {
    vi.stubEnv("XDG_CACHE_HOME", at("xdg"));
    expect(cacheFolder()).toBe(at("cache"));
    vi.stubEnv("BLINDGRAD_CACHE", "");
    expect(cacheFolder()).toBe(at("xdg/blindgrad"));
    vi.stubEnv("XDG_CACHE_HOME", undefined);
    expect(cacheFolder()).toBe(join(homedir(), ".cache/blindgrad"));
  });

  it("is named when it cannot be written", async () => {
    fakeTool("pip");
    write(at("cache"));
    expect(await failure(ensureOpenFhe())).toMatch(/Cannot write to the cache folder.*BLINDGRAD_CACHE/);
  });
});

describe("missing tools", () => {
  it("are all named at once, with how to install them", async () => {
    const message = await failure(ensureAddon());
    expect(message).toContain("needs pip, CMake, make and a C++ compiler");
    expect(message).toContain("apt install python3-pip cmake make g++");
  });

  it.each([
    ["cmake", "needs CMake,"],
    ["make", "needs make,"],
    ["c++", "needs a C++ compiler,"],
  ])("names %s alone, and needs no pip for a user's own install", async (tool, expected) => {
    useOwnInstall();
    fakeToolchain();
    rmSync(at("bin", tool));
    expect(await failure(ensureAddon())).toContain(expected);
  });

  it("does not take Python for pip", async () => {
    write(at("bin/python3"), "#!/bin/sh\necho 'No module named pip'; exit 1");
    expect(await failure(ensureOpenFhe())).toContain("needs pip,");
  });
});

describe("the wheels", () => {
  it.each([
    { platform: "darwin", arch: "arm64", glibc: undefined },
    { platform: "linux", arch: "arm64", glibc: "2.36" },
    { platform: "linux", arch: "x64", glibc: "2.9" },
    { platform: "linux", arch: "x64", glibc: undefined },
  ])("are refused on $platform $arch with glibc $glibc", (host) => {
    expect(() => checkWheelsRunOn(host)).toThrow(/glibc 2.32 or later.*BLINDGRAD_OPENFHE/);
  });

  it("pass on pip's reason for a failed download", async () => {
    fakeTool("python3", "echo 'Network is unreachable' >&2; exit 1");
    expect(await failure(ensureOpenFhe())).toMatch(/could not download openfhe==1\.4\.2.*Network is unreachable/s);
    expect(readdirSync(at("cache"))).toEqual([]);
  });

  it("are discarded when a hash differs", async () => {
    fakeTool("pip3", FAKE_PIP);
    write(at("wheels", WHEELS[0].requirement), "something else");
    const message = await failure(ensureOpenFhe());
    expect(message).toContain(`expected ${WHEELS[0].sha256}`);
    expect(message).toContain(sha256("something else"));
    expect(readdirSync(at("cache"))).toEqual([]);
  });

  it("are laid out as an install, with a new configuration header and nothing else", async () => {
    const contents = [
      ["core.so.1", "pke.so.1", "binfhe.so.1"]
        .map((end) => `openfhe/lib/libOPENFHE${end}`)
        .concat("openfhe/lib/libgomp.so"),
      ["heir/openfhe+/src/pke/include/openfhe.h", "heir/openfhe+/src/core/include/config_core.h", "heir/main.py"],
    ];
    const wheels = WHEELS.map((wheel, index) => {
      const archive = zipSync(Object.fromEntries(contents[index].map((name) => [name, strToU8("packed")])));
      write(at("wheels", wheel.requirement), archive);
      return { ...wheel, sha256: sha256(archive) };
    });
    vi.stubEnv("PIP_REQUIRE_VIRTUALENV", "true");
    fakeTool("pip", `[ "$PIP_REQUIRE_VIRTUALENV" = 0 ] || exit 3\n${FAKE_PIP}`);
    await installWheels(wheels, at("prefix"), root, () => {});

    expect(inspectInstall(at("prefix"))).toMatchObject({ prefix: at("prefix") });
    expect(readFileSync(at("prefix/include/openfhe/core/config_core.h"), "utf8")).toContain("#define MATHBACKEND 4");
    expect(readdirSync(at("prefix"), { recursive: true }).join()).not.toMatch(/libgomp|\.py/);
  });
});

describe("BLINDGRAD_OPENFHE", () => {
  it("is used as it is", async () => {
    const prefix = useOwnInstall();
    expect(await ensureOpenFhe()).toBe(prefix);
    expect(existsSync(at("cache"))).toBe(false);
  });

  it.each([
    ["", "does not exist"],
    ["include", "has no OpenFHE headers"],
    ["lib/libOPENFHEpke.so", "has no OpenFHE shared libraries (libOPENFHEpke"],
    ["lib/OpenFHE", "does not record its OpenFHE version"],
  ])("is refused without %j", async (part, expected) => {
    rmSync(join(useOwnInstall(), part), { recursive: true });
    expect(await failure(ensureOpenFhe())).toContain(`BLINDGRAD_OPENFHE points at ${at("own")}, which ${expected}`);
  });

  it("is refused at another version", async () => {
    useOwnInstall("1.2.3");
    expect(await failure(ensureOpenFhe())).toMatch(/holds OpenFHE 1\.2\.3.*1\.4\.x/);
  });
});

describe("the addon", () => {
  beforeEach(() => {
    useOwnInstall();
    fakeToolchain();
  });

  it("is built once, and then found with no tools and no output", async () => {
    const addon = await ensureAddon();
    expect(readFileSync(addon, "utf8")).toBe("addon\n");
    expect(readFileSync(at("configured"), "utf8").split("\n")).toContain(`-DOPENFHE_PREFIX=${at("own")}`);

    rmSync(at("bin"), { recursive: true });
    const log = vi.fn();
    expect(await ensureAddon(log)).toBe(addon);
    expect(log).not.toHaveBeenCalled();
  });

  it("is built again for a changed OpenFHE, or when its file is gone", async () => {
    const first = await ensureAddon();
    appendFileSync(at("own/include/openfhe/core/config_core.h"), "#define WITH_NTL");
    const second = await ensureAddon();
    expect(second).not.toBe(first);
    rmSync(second);
    expect(existsSync(await ensureAddon())).toBe(true);
  });

  it("is built by only one of two setups at once", async () => {
    const [first, second] = await Promise.all([ensureAddon(), ensureAddon()]);
    expect(second).toBe(first);
    expect(readFileSync(at("builds"), "utf8")).toBe("built\n");
  });

  it("reports a failed build with its log, and keeps nothing else of it", async () => {
    fakeToolchain(`${GOOD_BUILD}; seq 100; echo 'addon.cpp:1: error: no'; exit 2`);
    const message = await failure(ensureAddon());
    const [log, ...others] = readdirSync(at("cache"));
    expect(others).toEqual([]);
    expect(message).toContain(at("cache", log));
    expect(message).toMatch(/100\n {2}addon\.cpp:1: error: no$/);
    expect(readFileSync(at("cache", log), "utf8")).toContain("\n1\n2\n");
  });

  it("clears the lock and the scratch folder of a killed setup", async () => {
    const entry = dirname(await ensureAddon());
    rmSync(entry, { recursive: true });
    const leftovers = [`${entry}.lock`, at("cache/.partial-killed")];
    for (const path of leftovers) {
      mkdirSync(path);
      utimesSync(path, 0, 0);
    }
    expect(existsSync(await ensureAddon())).toBe(true);
    expect(leftovers.filter(existsSync)).toEqual([]);
  });
});
