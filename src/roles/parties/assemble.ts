// The server's folder, as the sum of the parties' shares. It draws no randomness, so anyone who does this gets the same keys.

import { codecOf } from "../../packing/packings.js";
import { CipherState } from "../../runtime/cipher-state.js";
import { type Handle, type KeySpec, type OpenFheBackend, withBackend } from "../../runtime/openfhe/backend.js";
import { initialState } from "../../runtime/schedule.js";
import { stateRecords, writeCheckpoint } from "../../store/checkpoint.js";
import { type Identity, Scratch, type Stamp, writeContainer } from "../../store/container.js";
import { DigestingReader } from "../../store/digest.js";
import { requireEmpty, writeFolder } from "../../store/drafts.js";
import { fingerprint } from "../../store/header.js";
import { type Commitment, type Contribution, Exchange, LastRound } from "../../store/joint/exchange.js";
import type { Party } from "../../store/joint/party.js";
import { fileIn, refuseSecret, writeSingle } from "../../store/key-folder.js";
import { InputError, requirePath } from "../../support/errors.js";
import { list } from "../../support/messages.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { checkOptions } from "../../support/options.js";
import { warnIfInsecure } from "../open-keys.js";
import { addPublicShares } from "./rounds.js";

export interface AssembleOptions extends Observer {
  /** The server's folder. */
  readonly output: string;
}

export async function assemble(
  exchangeFolder: string,
  options: AssembleOptions,
): Promise<{ readonly fingerprints: Identity }> {
  requirePath(exchangeFolder, "The exchange");
  checkOptions(options, "output");
  const exchange = await Exchange.open(exchangeFolder);
  warnIfInsecure(exchange.invitation.plan.parameters, options);
  await refuseSecret(exchangeFolder);
  await requireEmpty(options.output, "keys are");
  return { fingerprints: await assembleKeys(exchange, options.output, null, options) };
}

/** An auditor goes by its own record of the commitments. Round 3 has none, so it names the digests of those shares. */
export interface Auditor extends Pick<Party, "name" | "commitments"> {
  readonly lastRound: readonly string[];
}

export async function assembleKeys(
  exchange: Exchange,
  output: string,
  auditor: Auditor | null,
  observer: Observer,
): Promise<Identity> {
  const { plan, planText, parties, identity: invited } = exchange.invitation;
  const late = await exchange.lacking("commitment", "public-share", "evaluation-share", "relinearization-share");
  if (late.length > 0) {
    throw new InputError(
      `${exchange.path} lacks shares from ${list(late, String)}. ${late.length > 1 ? "Each" : late[0]} should run \`join\`, until it has done round 3.`,
    );
  }
  const commitments = auditor?.commitments ?? (await exchange.commitments());
  return withBackend(plan.parameters, observer.onNote, async (backend) => {
    const [publicKey] = await addPublicShares(exchange, commitments, auditor?.name ?? parties[0], backend);
    const identity: Stamp = { ...invited, key: fingerprint(publicKey) };
    // This tells the back end which keys its ciphertexts belong to.
    await backend.loadKey({ kind: "public" }, publicKey);
    await writeFolder(output, async (draft) => {
      await writeSingle(draft, "plan", identity, planText);
      await writeFirstState(draft, exchange, identity, backend);
      const specs: KeySpec[] = [{ kind: "relinearization" }, ...exchange.invitation.linearKeys];
      const sums = new KeySums(exchange, backend, observer);
      await writeContainer(fileIn(draft, "evaluation-keys"), identity, {
        kind: "evaluation-keys",
        lengths: specs.map((spec) => backend.keySize(spec)),
        records: sums.records(identity.key, commitments, auditor),
      });
    });
    return { plan: identity.plan, key: identity.key };
  });
}

/** The seed is public, so these weights need no hiding. An encryption of them could not be told from that of an upload. */
async function writeFirstState(
  folder: string,
  { invitation: { plan } }: Exchange,
  identity: Stamp,
  backend: OpenFheBackend,
): Promise<void> {
  const [start, values] = [initialState(plan.computation.states, plan.training.seed), [] as Handle[]];
  for (const [i, { level }] of plan.state.entries()) {
    values.push(await backend.encryptTrivially(codecOf(plan).packState(i, start), level));
  }
  const records = stateRecords(new CipherState(plan, backend, values), backend, new Scratch());
  await writeCheckpoint(fileIn(folder, "checkpoint"), { plan, identity }, { step: 0, uploads: [] }, records);
}

class KeySums {
  readonly #scratches = [new Scratch(), new Scratch()];

  constructor(
    readonly exchange: Exchange,
    readonly backend: OpenFheBackend,
    readonly observer: Observer,
  ) {}

  /** A share that is not the committed one shows only at the end. The records so far are then thrown away. */
  async *records(key: string, commitments: readonly Commitment[], auditor: Auditor | null): AsyncGenerator<Uint8Array> {
    const { exchange } = this;
    const { parties, linearKeys } = exchange.invitation;
    const last = await this.#readers("relinearization-share", 1);
    for (const [i, party] of parties.entries()) {
      if ((await exchange.blaming(party, async () => last[i].file.details(LastRound))).key === key) continue;
      throw new InputError(
        `${party}'s share of round 3 is stale: ${party} added up other shares of round 2 than are now in ${exchange.path}. ` +
          "Every party should run `join` again. If that changes nothing, someone has joined twice: start over with `invite`.",
      );
    }
    yield await this.#sum({ kind: "relinearization" }, last);
    for (const [i, digest] of auditor?.lastRound.entries() ?? []) {
      if ((await last[i].digest()) !== digest)
        throw new InputError(`${last[i].file.path} changed while it was read. Audit a copy of the exchange.`);
    }

    const [readers, report] = [
      await this.#readers("evaluation-share", linearKeys.length),
      progressReporter(this.observer, "Adding up keys"),
    ];
    for (const [done, spec] of linearKeys.entries()) {
      yield await this.#sum(spec, readers);
      report(done + 1, linearKeys.length);
    }
    for (const [i, party] of parties.entries()) {
      exchange.requireCommitted(party, "evaluation-share", await readers[i].digest(), commitments[i]);
    }
  }

  async #readers(kind: Contribution, count: number): Promise<DigestingReader[]> {
    const readers: DigestingReader[] = [];
    for (const party of this.exchange.invitation.parties) {
      const file = await this.exchange.file(party, kind);
      await this.exchange.blaming(party, async () => file.requireCount(count));
      readers.push(new DigestingReader(file));
    }
    return readers;
  }

  async #sum(spec: KeySpec, readers: readonly DigestingReader[]): Promise<Uint8Array> {
    const { exchange } = this;
    const [first, ...others] = exchange.invitation.parties;
    const total = await exchange.blaming(first, () => readers[0].next(this.#scratches[0]));
    for (const [i, party] of others.entries()) {
      const share = await exchange.blaming(party, () => readers[i + 1].next(this.#scratches[1]));
      await this.backend.joint.addKeyShare(spec, total, share).catch((error: Error) => {
        throw new InputError(
          `The shares of ${first} and ${party} do not add up (${error.message}). Both should run \`join\` again. If that changes nothing, start over with \`invite\`.`,
        );
      });
    }
    return total;
  }
}
