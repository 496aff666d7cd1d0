// One party's part in opening a file: a ciphertext for each of those that are opened.

import { z } from "zod";
import { OUTPUT_LEVEL } from "../../ir/plan.js";
import { InputError } from "../../support/errors.js";
import { list, quote } from "../../support/messages.js";
import { recordBytes } from "../ciphertexts.js";
import { Container, type Contents, OtherKeysError, writeContainer } from "../container.js";
import { DamagedFileError, Fingerprint } from "../header.js";
import type { KeyFolder } from "../key-folder.js";
import type { Openable } from "./openable.js";

const KIND = "decryption-share";
/** `of` is the digest of what it opens. */
const Details = z.object({ party: z.string(), of: Fingerprint });

export function writeShare(
  path: string,
  { plan, identity }: KeyFolder,
  party: string,
  { file, records: opened, digest }: Openable,
  records: Contents["records"],
): Promise<void> {
  // Decryption drops all higher primes.
  const [{ lengths: held }, longest] = [file.header, recordBytes(plan.parameters, OUTPUT_LEVEL)];
  const lengths = opened.map(({ place }) => Math.min(held[place % held.length], longest));
  return writeContainer(path, identity, { kind: KIND, details: { party, of: digest }, lengths, records });
}

export interface Share {
  readonly party: string;
  readonly file: Container;
}

/** Exactly one from each party, for this very file. */
export async function openShares(
  paths: readonly string[],
  keys: KeyFolder,
  parties: readonly string[],
  openable: Openable,
): Promise<Share[]> {
  const shares = new Map<string, Share>();
  const source = openable.file.path;
  const remedy = (who: string): string => `${who} should run \`unlock\` on ${source}, and send that share`;
  for (const path of paths) {
    const maker = await Container.detailsOf(path, Details).then((details) => details?.party);
    const who = maker !== undefined && parties.includes(maker) ? maker : null;
    const refusal = (fault: string): InputError =>
      new InputError(`${who ? `${who}'s share ` : ""}${path} ${fault}. ${remedy(who ?? "Whoever sent it")}.`);
    const file = await Container.open(path, [KIND], keys.identity).catch((error: unknown) => {
      if (error instanceof OtherKeysError) throw refusal("is from the keys of another invitation");
      throw error instanceof DamagedFileError ? refusal(error.fault) : error;
    });
    const { party, of } = file.details(Details);
    if (!parties.includes(party)) throw refusal(`is from ${quote(party)}, who is no party to these keys`);
    if (of !== openable.digest || file.count !== openable.records.length)
      throw refusal(`is for another file than ${source}`);
    const twin = shares.get(party);
    if (twin) throw new InputError(`${twin.file.path} and ${path} are both ${party}'s share. Give each party's once.`);
    shares.set(party, { party, file });
  }
  const missing = parties.filter((party) => !shares.has(party));
  if (missing.length === 0) return [...shares.values()];
  const names = list(missing, String);
  throw new InputError(
    `${source} opens only with every party's share, and --shares has none from ${names}. ${remedy(missing.length > 1 ? "Each" : names)}.`,
  );
}
