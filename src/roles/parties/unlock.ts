// A party's consent to opening one file. Whoever has every party's share can read it.

import type { OpenFheBackend } from "../../runtime/openfhe/backend.js";
import { requireRescaled, toRecord } from "../../store/ciphertexts.js";
import { Scratch } from "../../store/container.js";
import { requireWritable } from "../../store/files.js";
import { fingerprint, malformed } from "../../store/header.js";
import { writeShare } from "../../store/joint/decryption-share.js";
import { enter, hasUnlockedOthers, isEntered, Ledger } from "../../store/joint/ledger.js";
import { type Openable, readOpenable } from "../../store/joint/openable.js";
import { withKey } from "../../store/keys.js";
import { InputError, requirePath } from "../../support/errors.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { checkOptions } from "../../support/options.js";
import { openParty } from "./open-party.js";
import { shareNoise } from "./share-noise.js";

export interface UnlockOptions extends Observer {
  /** The share to write. */
  readonly output: string;
  /** Goes without an audit. A server that cheats can then have rows opened, or learn this party's part of the secret. */
  readonly trustServer?: boolean;
}

export async function unlock(
  secretFolder: string,
  source: string,
  options: UnlockOptions,
): Promise<{ readonly party: string }> {
  requirePath(source, "What is to be unlocked");
  checkOptions(options, "output");
  const { output, onNote } = options;
  const { keys, party } = await openParty(secretFolder, options);
  await requireWritable(output, "decryption-share");
  const openable = await readOpenable(source, keys);
  if (!(await isEntered(keys, "audited", openable))) {
    if (options.trustServer !== true) {
      throw new InputError(
        `${source} has not passed ${party.name}'s audit, so it could be anything, even somebody's rows. Run \`audit\` on it first. ` +
          "If you trust the server with all rows and with your part of the secret, --trust-server goes without.",
      );
    }
    onNote?.(
      `Warning: ${source} was not audited. If the server has cheated, this share may open somebody's rows, or give your part of the secret away.`,
    );
  }
  if (openable.content.kind === "weights" && (await hasUnlockedOthers(keys, openable))) {
    onNote?.(
      "Warning: you have unlocked other weights under these keys. Their difference from these tells of the rows between. Send this share only if that is agreed.",
    );
  }

  const ledger = await Ledger.lock(keys, onNote);
  try {
    await withKey(keys, "secret", onNote, (backend) =>
      writeShare(output, keys, party.name, openable, sharesOf(openable, ledger, backend, options)),
    );
    await enter(keys, "unlocked", openable);
  } finally {
    await ledger.unlock();
  }
  return { party: party.name };
}

async function* sharesOf(
  openable: Openable,
  ledger: Ledger,
  backend: OpenFheBackend,
  observer: Observer,
): AsyncGenerator<Uint8Array> {
  const { file, records, content } = openable;
  const [noise, report] = [shareNoise(ledger.keys.plan, content), progressReporter(observer, "Unlocking")];
  const [ofCiphertext, ofShare] = [new Scratch(), new Scratch()];
  for (const [done, { place, hash }] of records.entries()) {
    const record = await file.read(place, ofCiphertext);
    // The file may lie where the server can write.
    if (fingerprint(record) !== hash)
      throw new InputError(`${file.path} changed while it was read. Audit a copy of your own, and unlock that.`);
    requireRescaled(file, record);
    yield await ledger.shareFor(record, async () => {
      const value = await backend.loadCiphertext(record).catch((error: Error) => {
        throw malformed(file.path, error.message);
      });
      const share = await backend.joint.decryptionShare(value, noise).finally(() => backend.free(value));
      return toRecord(backend, share, ofShare).finally(() => backend.free(share));
    });
    report(done + 1, records.length);
  }
}
