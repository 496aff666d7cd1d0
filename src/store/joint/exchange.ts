// The folder through which parties make keys: the invitation, and a folder of shares for each party. Anyone may have
// written anything there.

import { constants, copyFile, lstat, mkdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { InputError, SetupError } from "../../support/errors.js";
import { quote } from "../../support/messages.js";
import { Container, OtherKeysError } from "../container.js";
import { digestOf } from "../digest.js";
import { exists, explainWriteError } from "../files.js";
import { DamagedFileError, Fingerprint } from "../header.js";
import { fileIn } from "../key-folder.js";
import { Invitation } from "./invitation.js";

/** What a party puts there: the first in round 1, the next two in round 2, and the last in round 3. */
export type Contribution = "commitment" | "public-share" | "evaluation-share" | "relinearization-share";

/** The digests of the files that a party will reveal. */
export const Commitment = z.object({ "public-share": Fingerprint, "evaluation-share": Fingerprint });
export type Commitment = z.infer<typeof Commitment>;

/** The joint public key, as the party added it up. */
export const LastRound = z.object({ key: Fingerprint });

const Signed = z.object({ party: z.string() });

export class Exchange {
  private constructor(
    readonly path: string,
    readonly invitation: Invitation,
  ) {}

  static async open(path: string): Promise<Exchange> {
    return new Exchange(path, await Invitation.open(path));
  }

  pathOf(party: string, kind: Contribution): string {
    return fileIn(join(this.path, party), kind);
  }

  /** The parties that have not put all of these there. */
  async lacking(...kinds: readonly Contribution[]): Promise<string[]> {
    const lacking = new Set<string>();
    for (const party of this.invitation.parties) {
      for (const kind of kinds) if (!(await exists(this.pathOf(party, kind)))) lacking.add(party);
    }
    return [...lacking];
  }

  file(party: string, kind: Contribution): Promise<Container> {
    return this.blaming(party, async () => {
      const path = this.pathOf(party, kind);
      const file = await Container.open(path, [kind], this.invitation.identity).catch((error: unknown) => {
        throw error instanceof OtherKeysError ? new DamagedFileError(path, "is from another invitation") : error;
      });
      const { party: maker } = file.details(Signed);
      if (maker !== party) throw new DamagedFileError(path, `is a copy of the file of ${quote(maker)}`);
      return file;
    });
  }

  /** In the order of the parties. */
  async commitments(): Promise<Commitment[]> {
    const all: Commitment[] = [];
    for (const party of this.invitation.parties) {
      const file = await this.file(party, "commitment");
      all.push(await this.blaming(party, async () => file.details(Commitment)));
    }
    return all;
  }

  requireCommitted(party: string, kind: keyof Commitment, digest: string, commitment: Commitment): void {
    if (digest === commitment[kind]) return;
    throw new InputError(
      `${party}'s share cannot be used: ${this.pathOf(party, kind)} is not what ${party} committed to in round 1. ` +
        `${party} should run \`join\` again, with the home that it began with. If that is lost, start over with \`invite\`.`,
    );
  }

  /** Puts any fault that the work finds in a file down to this party. */
  async blaming<T>(party: string, work: () => Promise<T>): Promise<T> {
    return work().catch((error: Error) => {
      if (error instanceof SetupError || error.name === "AbortError") throw error;
      const fault =
        error instanceof DamagedFileError ? `${error.path} ${error.fault}` : error.message.replace(/\.( .*)?$/, "");
      throw new InputError(
        `${party}'s share cannot be used: ${fault}. ${party} should run \`join\` again, which puts its files back.`,
      );
    });
  }

  /** The digest of a party's file. Null unless a sound one is there. */
  digestOf(party: string, kind: Contribution): Promise<string | null> {
    return this.file(party, kind)
      .then(digestOf)
      .catch(() => null);
  }

  /** Copies a party's own file there, unless it is there already. */
  async publish(party: string, own: Container): Promise<void> {
    const [kind, folder] = [own.header.kind as Contribution, join(this.path, party)];
    if ((await this.digestOf(party, kind)) === (await digestOf(own))) return;
    const [path, unfinished] = [this.pathOf(party, kind), join(folder, `.unfinished-${kind}`)];
    try {
      // No link is followed, since one that another has left would lead to this party's own files.
      if ((await lstat(folder).catch(() => null))?.isDirectory() === false) await rm(folder);
      await mkdir(folder, { recursive: true });
      await rm(unfinished, { force: true });
      await copyFile(own.path, unfinished, constants.COPYFILE_EXCL);
      await rename(unfinished, path);
    } catch (error) {
      await rm(unfinished, { force: true }).catch(() => {});
      throw explainWriteError(path, error);
    }
  }
}
