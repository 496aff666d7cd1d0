// Who a party is, and what it saw of the others while the keys were made. An audit holds the exchange against this.

import { z } from "zod";
import { Container, type Expected, type Stamp, writeContainer } from "../container.js";
import { Fingerprint, malformed } from "../header.js";
import { fileIn } from "../key-folder.js";
import { Commitment } from "./exchange.js";
import { Parties } from "./invitation.js";

const Party = z.object({
  name: z.string(),
  parties: Parties,
  invitation: Fingerprint,
  /** Of all parties, as they stood before this one revealed anything. */
  commitments: z.array(Commitment),
  /** The digest of its own share of round 3, once it has made that. */
  relinearization: Fingerprint.optional(),
});
export type Party = z.infer<typeof Party>;

export function writeParty(folder: string, identity: Stamp, details: Party): Promise<void> {
  return writeContainer(fileIn(folder, "party"), identity, { kind: "party", details, lengths: [], records: [] });
}

export async function readParty(folder: string, identity: Expected): Promise<Party> {
  const file = await Container.open(fileIn(folder, "party"), ["party"], identity);
  const party = file.details(Party);
  if (!party.parties.includes(party.name) || party.commitments.length !== party.parties.length)
    throw malformed(file.path);
  return party;
}
