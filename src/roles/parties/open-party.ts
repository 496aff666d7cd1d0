import { type Party, readParty } from "../../store/joint/party.js";
import type { KeyFolder } from "../../store/key-folder.js";
import { InputError } from "../../support/errors.js";
import type { Observer } from "../../support/observer.js";
import { openKeys } from "../open-keys.js";

/** A party's secret folder, from `join`. */
export async function openParty(secretFolder: string, observer: Observer): Promise<{ keys: KeyFolder; party: Party }> {
  const keys = await openKeys(secretFolder, "secret", observer);
  if (keys.plan.parameters.parties) return { keys, party: await readParty(keys.path, keys.identity) };
  throw new InputError(`${secretFolder} holds the whole secret, and this command is for joint keys. Use \`decrypt\`.`);
}
