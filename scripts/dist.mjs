// npm run dist -- DIR
// Packs blindgrad and its platform package into DIR. Nothing is published. Make them on the oldest system that they are to run on.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { ADDON_FILE } from "../dist/runtime/openfhe/build.js";
import { PLATFORM_PACKAGE, sourcesHash } from "../dist/runtime/openfhe/prebuilt.js";
import { ensureBuiltAddon, ensureOpenFhe } from "../dist/runtime/openfhe/setup.js";
import { thisHost, WHEELS_VERSION } from "../dist/runtime/openfhe/wheels.js";

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const [folder] = process.argv.slice(2);
if (!folder || process.env.BLINDGRAD_OPENFHE) {
  console.error("Give a folder for the tarballs, as in `npm run dist -- DIR`, and leave BLINDGRAD_OPENFHE unset.");
  process.exit(2);
}
// npm runs a script in the project's folder, wherever it was called from.
const output = resolve(process.env.INIT_CWD ?? ".", folder);
const {
  scripts: _scripts,
  devDependencies: _tools,
  ...manifest
} = JSON.parse(readFileSync(inProject("package.json"), "utf8"));

const NOTICE = `This package holds blindgrad's addon (MIT) and these unchanged works. Their licences are in licenses/.

- OpenFHE ${WHEELS_VERSION} (BSD 2-Clause), with cereal (BSD 3-Clause): lib/libOPENFHE*. https://github.com/openfheorg/openfhe-development
- GCC's OpenMP runtime (GPL 3 with the GCC Runtime Library Exception): lib/libgomp.so.1. Its source is at https://gcc.gnu.org
- node-addon-api (MIT), whose headers are compiled into the addon.
`;

function pack(fill) {
  const stage = mkdtempSync(join(tmpdir(), "blindgrad-dist-"));
  try {
    cpSync(inProject("LICENSE"), join(stage, "LICENSE"));
    writeFileSync(join(stage, "package.json"), `${JSON.stringify(fill(stage), null, 2)}\n`);
    const name = execFileSync("npm", ["pack", "--silent", "--pack-destination", output], {
      cwd: stage,
      encoding: "utf8",
    });
    console.log(join(output, name.trim()));
  } finally {
    rmSync(stage, { recursive: true });
  }
}

/** A machine without a compiler may lack it. */
function copyOpenMp(addon, stage) {
  const [, library] = /libgomp\S* => (\S+)/.exec(execFileSync("ldd", [addon], { encoding: "utf8" }));
  cpSync(library, join(stage, "lib", basename(library)), { dereference: true });
  for (const licence of ["/usr/share/doc/libgomp1/copyright", "/usr/share/common-licenses/GPL-3"]) {
    cpSync(licence, join(stage, "licenses/libgomp", basename(licence)), { dereference: true });
  }
}

const [addon, openFhe] = [await ensureBuiltAddon(console.error), await ensureOpenFhe()];
mkdirSync(output, { recursive: true });

pack((stage) => {
  for (const path of [...manifest.files, "README.md"]) cpSync(inProject(path), join(stage, path), { recursive: true });
  return { ...manifest, optionalDependencies: { [PLATFORM_PACKAGE]: manifest.version } };
});

pack((stage) => {
  const libraries = join(openFhe, "lib");
  for (const name of readdirSync(libraries).filter((each) => each.includes(".so")))
    cpSync(join(libraries, name), join(stage, "lib", name));
  cpSync(join(openFhe, "share/licenses"), join(stage, "licenses"), { recursive: true });
  cpSync(inProject("node_modules/node-addon-api/LICENSE.md"), join(stage, "licenses/node-addon-api/LICENSE.md"));
  // cereal has its licence at the head of each file.
  const [cereal] = /(?<=\/\*\s)\s*Copyright[\s\S]*?(?=\*\/)/.exec(
    readFileSync(join(openFhe, "include/openfhe/cereal/cereal.hpp"), "utf8"),
  );
  mkdirSync(join(stage, "licenses/cereal"));
  writeFileSync(join(stage, "licenses/cereal/LICENSE"), cereal);
  writeFileSync(join(stage, "README.md"), NOTICE);
  copyOpenMp(addon, stage);
  cpSync(addon, join(stage, ADDON_FILE));
  execFileSync("cmake", [
    `-DADDON=${join(stage, ADDON_FILE)}`,
    `-DLIBRARIES=${libraries}`,
    "-P",
    inProject("scripts/relocate.cmake"),
  ]);
  return {
    name: PLATFORM_PACKAGE,
    version: manifest.version,
    description: `The addon of ${manifest.name}, with OpenFHE`,
    license: "SEE LICENSE IN README.md",
    os: [process.platform],
    cpu: [process.arch],
    libc: ["glibc"],
    blindgrad: { sources: sourcesHash(), glibc: thisHost().glibc },
  };
});
