import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";

/** A folder laid out as OpenFHE's `make install` leaves it. native/openfhe.cmake looks in the same places. */
export interface Install {
  readonly prefix: string;
  /** Changes when OpenFHE is rebuilt in place in a way that could call for a new addon. */
  readonly fingerprint: unknown;
}

const CONFIG_HEADER = "include/openfhe/core/config_core.h";
const HEADERS = ["include/openfhe/pke/openfhe.h", CONFIG_HEADER];
const LIBRARIES = ["libOPENFHEcore", "libOPENFHEpke", "libOPENFHEbinfhe"];
const LIBRARY_FOLDERS = ["lib", "lib64"];
const LIBRARY_SUFFIXES = [".so", ".so.1", ".dylib"];

/** The install in `prefix`, or the reason it cannot be used, worded to follow "which". */
export function inspectInstall(prefix: string): Install | { readonly fault: string } {
  if (!existsSync(prefix)) return { fault: "does not exist" };

  const absentHeader = HEADERS.find((header) => !existsSync(join(prefix, header)));
  if (absentHeader) return { fault: `has no OpenFHE headers (${absentHeader} is missing)` };

  const libraries: string[] = [];
  for (const name of LIBRARIES) {
    const path = findInLibraryFolders(prefix, ...LIBRARY_SUFFIXES.map((suffix) => name + suffix));
    if (!path) return { fault: `has no OpenFHE shared libraries (${name} is in neither lib nor lib64)` };
    libraries.push(realpathSync(path));
  }

  const version = versionOf(prefix, libraries[0]);
  if (!version) return { fault: "does not record its OpenFHE version (lib/OpenFHE/OpenFHEConfigVersion.cmake)" };
  if (!version.startsWith("1.4.")) return { fault: `holds OpenFHE ${version}` };

  // Sizes rather than times: copying a cache or a container layer changes the times.
  const sizes = libraries.map((path) => statSync(path).size);
  return { prefix, fingerprint: [prefix, version, sizes, readFileSync(join(prefix, CONFIG_HEADER), "utf8")] };
}

function findInLibraryFolders(prefix: string, ...names: string[]): string | undefined {
  return LIBRARY_FOLDERS.flatMap((folder) => names.map((name) => join(prefix, folder, name))).find(existsSync);
}

/** The headers do not hold the version. The CMake package does, and so does the library's full file name. */
function versionOf(prefix: string, library: string): string | undefined {
  const file = findInLibraryFolders(prefix, "OpenFHE/OpenFHEConfigVersion.cmake");
  const declared = file && readFileSync(file, "utf8").match(/PACKAGE_VERSION\s+"?(\d+\.\d+\.\d+)/)?.[1];
  return declared ?? library.match(/\.(\d+\.\d+\.\d+)(\.dylib)?$/)?.[1];
}
