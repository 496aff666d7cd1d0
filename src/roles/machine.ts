import { existsSync, readFileSync } from "node:fs";
import { freemem } from "node:os";
import type { Parameters } from "../ir/parameters.js";
import type { Plan } from "../ir/plan.js";
import { GB } from "../model/model.js";
import { keygenBytes } from "../planner/cost/memory.js";
import { range } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import { formatBytes } from "../support/format.js";

/** What this process can grow to, within a container's limit if there is one. */
export function usableBytes(): number {
  // Node has availableMemory from 20.13 on.
  return Math.min(freemem(), process.availableMemory?.() || Infinity, addressesLeft()) + process.memoryUsage.rss();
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
