import { existsSync, readFileSync } from "node:fs";
import { freemem } from "node:os";
import type { Parameters } from "../ir/parameters.js";
import type { Plan } from "../ir/plan.js";
import { GB } from "../model/model.js";
import { keygenBytes } from "../planner/cost/memory.js";
import { range, sum } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import { formatBytes } from "../support/format.js";

/** What this process can grow to, within a container's limit if there is one. */
export function usableBytes(): number {
  return Math.min(freemem(), containerBytesLeft(), addressesLeft()) + process.memoryUsage.rss();
}

/** Where each version of Linux's control groups keeps its figures. The last two of each are keys in `memory.stat`. */
const CONTROL_GROUPS = [
  {
    membership: /^0::(.*)$/m,
    mount: "/sys/fs/cgroup",
    limits: ["memory.max", "memory.high"],
    usage: "memory.current",
    cache: ["active_file", "inactive_file"],
    mapped: "file_mapped",
  },
  {
    membership: /^\d+:(?:[^:\n]*,)?memory(?:,[^:\n]*)?:(.*)$/m,
    mount: "/sys/fs/cgroup/memory",
    limits: ["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    cache: ["total_active_file", "total_inactive_file"],
    mapped: "total_mapped_file",
  },
] as const;

/**
 * The room under the tightest limit of this process's control groups, or Infinity if they have none. `root` is put
 * before each path that is read.
 *
 * A group's usage includes the page cache of the files that it has read, which the kernel gives up before it kills
 * anything. `process.availableMemory()` counts that as used, and so would refuse a server that has just read its keys.
 */
export function containerBytesLeft(root = ""): number {
  const memberships = textOrEmpty(`${root}/proc/self/cgroup`);
  const rooms = CONTROL_GROUPS.flatMap((version) => {
    const names = version.membership.exec(memberships)?.[1].split("/") ?? [];
    // A parent's limit binds too. And a container may see its own group mounted as the topmost.
    return names.map((_, i) => bytesLeftIn(root + version.mount + names.slice(0, i + 1).join("/"), version));
  });
  return Math.min(...rooms);
}

function bytesLeftIn(folder: string, { limits, usage, cache, mapped }: (typeof CONTROL_GROUPS)[number]): number {
  const inFile = (name: string): number => Number.parseInt(textOrEmpty(`${folder}/${name}`), 10);
  const statistics = textOrEmpty(`${folder}/memory.stat`);
  const statistic = (key: string): number => Number(new RegExp(`^${key} (\\d+)$`, "m").exec(statistics)?.[1] ?? 0);
  // No limit reads as "max". Version 1 also tells the limit of parents that a container cannot see.
  const limit = Math.min(...[...limits.map(inFile), statistic("hierarchical_memory_limit")].filter((each) => each > 0));
  // Files in tmpfs cannot be dropped, and are not in these counts. Mapped files, such as running programs, are in use.
  const reclaimable = Math.max(0, sum(cache.map(statistic)) - statistic(mapped));
  return Math.max(0, limit - Math.max(0, (inFile(usage) || 0) - reclaimable));
}

function textOrEmpty(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** Under `ulimit -v`. */
function addressesLeft(): number {
  if (!existsSync("/proc/self/limits")) return Infinity;
  const limit = /^Max address space +(\d+)/m.exec(readFileSync("/proc/self/limits", "utf8"));
  const used = /^VmSize:\s+(\d+) kB/m.exec(readFileSync("/proc/self/status", "utf8"));
  return limit && used ? Number(limit[1]) - 1024 * Number(used[1]) : Infinity;
}

/** One for each thread, or as many as fit. */
export function keysAtOnce(parameters: Parameters, threads: number, usable: number = usableBytes()): number {
  const fitting = range(threads).filter((i) => keygenBytes(parameters, i + 1) <= usable).length;
  if (fitting > 0) return fitting;
  throw new InputError(
    `Making these keys needs ${formatBytes(keygenBytes(parameters, 1))} of memory, and this process can have ${formatBytes(usable)}. ` +
      "Free some memory, or raise the limit of the container or of `ulimit -v`.",
  );
}

/** A refusal now is better than an out-of-memory kill after minutes of key generation. */
export function requireMemory({ predicted }: Plan, usable: number = usableBytes(), hasKeys = false): void {
  if (predicted.peakBytes <= usable) return;
  const setting = Math.floor((10 * usable) / GB) / 10;
  throw new InputError(
    `This plan needs ${formatBytes(predicted.peakBytes)} of memory, and this machine has ${formatBytes(usable)} free. ` +
      `Set \`memory ${setting}GB\` in the model's crypto block for a slower plan that fits${hasKeys ? " and make new keys" : ""}, or free some memory.`,
  );
}
