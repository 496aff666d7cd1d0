// What a party computes in each round, and keeps in a folder of its own. A share is on disk there before anyone else
// sees it, and is never made again: two shares from one secret and one uniform half would weaken that secret.

import { rm } from "node:fs/promises";
import { type KeySpec, type OpenFheBackend, withBackend } from "../../runtime/openfhe/backend.js";
import { Container, type Contents, type Stamp, writeContainer } from "../../store/container.js";
import { DigestingReader, digestOf } from "../../store/digest.js";
import { writeFolder } from "../../store/drafts.js";
import { exists, syncFolder } from "../../store/files.js";
import { fingerprint, type Kind } from "../../store/header.js";
import type { Commitment, Exchange } from "../../store/joint/exchange.js";
import type { Invitation } from "../../store/joint/invitation.js";
import { type Party, writeParty } from "../../store/joint/party.js";
import { fileIn, fillKeyFolder, foldersIn, writeSingle } from "../../store/key-folder.js";
import { keyRecords } from "../../store/keys.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { keysAtOnce } from "../machine.js";

/** The records of the file of secrets, and of a share of the public key. */
const SECRETS: readonly KeySpec[] = [{ kind: "secret" }, { kind: "ephemeral" }];
export const PUBLIC_KEYS: readonly KeySpec[] = [{ kind: "public" }, { kind: "relinearization-start" }];

async function recordsOf(
  specs: readonly KeySpec[],
  backend: OpenFheBackend,
): Promise<Pick<Contents, "lengths" | "records">> {
  const records = await Promise.all(specs.map((spec) => backend.keyRecord(spec)));
  return { lengths: records.map(({ length }) => length), records };
}

/** The secrets, every share of round 2, and the commitment to those. They appear together or not at all. */
export async function makeShares(
  folder: string,
  invitation: Invitation,
  party: string,
  observer: Observer,
): Promise<void> {
  const { plan, identity } = invitation;
  const { record: encoding } = await invitation.encoding();
  keysAtOnce(plan.parameters, 1);
  const fill = async (backend: OpenFheBackend, draft: string): Promise<void> => {
    const write = async (kind: Kind, contents: Omit<Contents, "kind">): Promise<string> => {
      await writeContainer(fileIn(draft, kind), identity, { kind, details: { party }, ...contents });
      return digestOf(await Container.open(fileIn(draft, kind), [kind]));
    };
    await backend.joint.generateKeyShare(invitation.seedOf("public"));
    await backend.joint.startRelinearization(invitation.seedOf("relinearization"));
    await write("secret-key", await recordsOf(SECRETS, backend));
    const specs = invitation.linearKeys.map((spec, position) => ({ ...spec, seed: invitation.seedOf(position) }));
    const [atOnce, report] = [
      keysAtOnce(plan.parameters, backend.describe().threads),
      progressReporter(observer, "Making keys"),
    ];
    const commitment: Commitment = {
      "public-share": await write("public-share", await recordsOf(PUBLIC_KEYS, backend)),
      "evaluation-share": await write("evaluation-share", keyRecords(specs, backend, atOnce, report)),
    };
    await write("commitment", { details: { party, ...commitment }, lengths: [], records: [] });
    await writeSingle(draft, "encoding", identity, encoding);
  };
  await withBackend(plan.parameters, observer.onNote, (backend) =>
    writeFolder(folder, (draft) => fill(backend, draft), 0o700),
  );
}

/** The sums of all parties' `PUBLIC_KEYS`. The first party's share is the one that the others must fit. */
export async function addPublicShares(
  exchange: Exchange,
  commitments: readonly Commitment[],
  first: string,
  backend: OpenFheBackend,
): Promise<Buffer[]> {
  const { parties } = exchange.invitation;
  let totals: Buffer[] = [];
  for (const party of new Set([first, ...parties])) {
    const reader = new DigestingReader(await exchange.file(party, "public-share"));
    const [records, digest] = await exchange.blaming(party, async () => {
      reader.file.requireCount(PUBLIC_KEYS.length);
      return [[await reader.next(), await reader.next()], await reader.digest()] as const;
    });
    exchange.requireCommitted(party, "public-share", digest, commitments[parties.indexOf(party)]);
    if (party === first) totals = [...records];
    else {
      for (const [i, spec] of PUBLIC_KEYS.entries())
        await exchange.blaming(party, () => backend.joint.addKeyShare(spec, totals[i], records[i]));
    }
  }
  return totals;
}

export function hasSecrets(folder: string): Promise<boolean> {
  return exists(fileIn(folder, "secret-key"));
}

/** Round 3, and the folders `secret` and `public` in `home`. Whatever a stopped call has finished is kept. */
export async function finishKeys(
  folder: string,
  home: string,
  exchange: Exchange,
  party: Party,
  observer: Observer,
): Promise<void> {
  const { invitation } = exchange;
  const { plan, planText } = invitation;
  const own = (kind: Kind): Promise<Container> => Container.open(fileIn(folder, kind), [kind], invitation.identity);
  const secrets = await own("secret-key");
  const publicKey = await withBackend(plan.parameters, observer.onNote, async (backend) => {
    const [sum, start] = await addPublicShares(exchange, party.commitments, party.name, backend);
    const kind = "relinearization-share";
    if (await exists(fileIn(folder, kind))) return sum;
    for (const [i, spec] of SECRETS.entries()) await backend.loadKey(spec, await secrets.read(i));
    await backend.loadKey({ kind: "relinearization-start" }, start);
    await backend.joint.finishRelinearization();
    const details = { party: party.name, key: fingerprint(sum) };
    const contents = await recordsOf([{ kind: "relinearization" }], backend);
    await writeContainer(fileIn(folder, kind), invitation.identity, { kind, details, ...contents });
    return sum;
  });

  const identity: Stamp = { ...invitation.identity, key: fingerprint(publicKey) };
  const [folders, { encoding }] = [foldersIn(home), await invitation.encoding(folder)];
  if (!(await exists(fileIn(folders.public, "public-key")))) {
    await writeFolder(folders.public, (draft) =>
      fillKeyFolder(draft, "public", identity, { planText, key: publicKey, encoding }),
    );
  }
  const fillSecret = async (draft: string): Promise<void> => {
    await fillKeyFolder(draft, "secret", identity, { planText, key: await secrets.read(0), encoding });
    await writeParty(draft, identity, {
      ...party,
      relinearization: await digestOf(await own("relinearization-share")),
    });
  };
  if (!(await hasSecrets(folders.secret))) await writeFolder(folders.secret, fillSecret, 0o700);
  // With the ephemeral secret, the share of round 2 would give the other away.
  await rm(secrets.path);
  await syncFolder(folder);
}
