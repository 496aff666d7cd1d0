import { loadAddon } from "../runtime/openfhe/addon.js";
import { ensureAddon } from "../runtime/openfhe/setup.js";
import type { Observer } from "../support/observer.js";

/** Gets OpenFHE and builds the addon, as the first encrypted call would, and checks that it loads. Gives its path. */
export async function setup({ onNote }: Pick<Observer, "onNote"> = {}): Promise<string> {
  const path = await ensureAddon(onNote);
  loadAddon(path);
  return path;
}

/** The path of kernels that this process computes with. */
export async function kernelsInUse(): Promise<string> {
  return loadAddon(await ensureAddon()).kernels();
}
