// What it takes to read a file's ciphertexts: the secret key, or under joint keys a share from every party.

import type { Handle, OpenFheBackend } from "../../runtime/openfhe/backend.js";
import { type Loader, loadCiphertext } from "../../store/ciphertexts.js";
import type { Container, Scratch } from "../../store/container.js";
import { DamagedFileError } from "../../store/header.js";
import { openShares, type Share } from "../../store/joint/decryption-share.js";
import { openableOf } from "../../store/joint/openable.js";
import { readParty } from "../../store/joint/party.js";
import type { KeyFolder } from "../../store/key-folder.js";
import { withKey } from "../../store/keys.js";
import { InputError, requirePath } from "../../support/errors.js";
import type { Observer } from "../../support/observer.js";

export interface SecretOptions extends Observer {
  /** Under joint keys, the path of every party's share from `unlock`. */
  readonly shares?: readonly string[];
}

/** `use` gets a back end that can decrypt whatever `load` gives. */
export async function withSecret<T>(
  keys: KeyFolder,
  file: Container,
  { shares: given, onNote }: SecretOptions,
  use: (backend: OpenFheBackend, load: Loader) => Promise<T>,
): Promise<T> {
  if (!keys.plan.parameters.parties) {
    if (given !== undefined)
      throw new InputError(`${keys.path} holds the whole secret, which needs no shares. Leave --shares out.`);
    return withKey(keys, "secret", onNote, (backend) =>
      use(backend, (record, scratch) => loadCiphertext(backend, file, record, scratch)),
    );
  }
  const paths = [given ?? []].flat();
  for (const path of paths) requirePath(path, "A share");
  const [{ parties }, openable] = [await readParty(keys.path, keys.identity), await openableOf(file, keys)];
  const shares = await openShares(paths, keys, parties, openable);
  const positions = new Map(openable.records.map(({ place }, position) => [place, position]));
  // OpenFHE decodes only with a secret at hand, though an opened ciphertext has no use for it.
  return withKey(keys, "secret", onNote, (backend) =>
    use(backend, (record, scratch) => {
      const position = positions.get(record);
      if (position === undefined) return null;
      return loadCiphertext(backend, file, record, scratch).then((value) =>
        opened(value, shares, position, backend, scratch),
      );
    }),
  );
}

/** Takes the value over. */
async function opened(
  value: Handle,
  shares: readonly Share[],
  position: number,
  backend: OpenFheBackend,
  scratch: Scratch,
): Promise<Handle> {
  const parts: Handle[] = [];
  try {
    for (const { party, file } of shares) {
      const part = await loadCiphertext(backend, file, position, scratch).catch((error: unknown) => {
        const fault = error instanceof DamagedFileError ? error.fault : "was not written properly";
        throw new InputError(
          `${party}'s share ${file.path} ${fault}. ${party} should run \`unlock\` again, and send that share.`,
        );
      });
      parts.push(part);
    }
    return await backend.joint.open(value, parts);
  } finally {
    for (const each of [value, ...parts]) backend.free(each);
  }
}
