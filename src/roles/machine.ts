import { freemem } from "node:os";
import type { Plan } from "../ir/plan.js";
import { GB } from "../model/model.js";
import { InputError } from "../support/errors.js";
import { formatBytes } from "../support/format.js";

/** What this process can grow to, within a container's limit if there is one. */
export function usableBytes(): number {
  // Node has availableMemory from 20.13 on.
  return Math.min(freemem(), process.availableMemory?.() || Infinity) + process.memoryUsage.rss();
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
