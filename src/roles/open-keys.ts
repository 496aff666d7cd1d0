import type { Plan } from "../ir/plan.js";
import { KeyFolder, type Role } from "../store/key-folder.js";
import { requirePath } from "../support/errors.js";
import type { Observer } from "../support/observer.js";

export function warnIfInsecure({ security }: Pick<Plan["parameters"], "security">, { onNote }: Observer): void {
  if (security === null) onNote?.("Warning: `security none` protects nothing. Use it only to try things.");
}

export async function openKeys(path: string, role: Role, observer: Observer): Promise<KeyFolder> {
  requirePath(path, `The ${role} folder`);
  const keys = await KeyFolder.open(path, role);
  warnIfInsecure(keys.plan.parameters, observer);
  return keys;
}
