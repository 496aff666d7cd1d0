// Finished results, one file each, so that an interrupted run resumes and several processes can share the work.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import writeFileAtomic from "write-file-atomic";

const FOLDER = fileURLToPath(new URL("cache", import.meta.url));

/** `inputs` is everything that the result depends on, apart from the code. */
export async function cached(name, inputs, compute) {
  const file = join(FOLDER, `${name}.${digest([JSON.stringify(inputs)])}.json`);
  if (existsSync(file)) return JSON.parse(readFileSync(file, "utf8"));
  const result = await compute();
  mkdirSync(FOLDER, { recursive: true });
  await writeFileAtomic(file, JSON.stringify(result));
  return result;
}

/** Of the contents of these files, and of the files in these folders. */
export function digestOfFiles(paths) {
  const inside = (path) => (statSync(path).isDirectory() ? readdirSync(path).map((name) => join(path, name)) : [path]);
  const files = [...new Set(paths)].flatMap(inside).filter((file) => statSync(file).isFile());
  return digest(files.map((file) => readFileSync(file)));
}

function digest(parts) {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(part);
  return hash.digest("hex").slice(0, 16);
}
