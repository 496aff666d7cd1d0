import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** Lays out the files of Linux's control groups under `root`, and returns it. `self` stands for /proc/self/cgroup. */
export function controlGroups(root: string, files: Readonly<Record<string, string>>): string {
  for (const [file, text] of Object.entries(files)) {
    const path = join(root, file === "self" ? "proc/self/cgroup" : `sys/fs/cgroup/${file}`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `${text}\n`);
  }
  return root;
}
