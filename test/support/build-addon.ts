import { ensureAddon } from "../../src/runtime/openfhe/setup.js";

// Once, before any test's clock starts.
export default async function buildAddon() {
  await ensureAddon(console.error);
}
