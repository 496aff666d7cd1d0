// A hash of a whole container. A record's checksum covers the header too, so the checksums stand for all bytes.

import { type Container, Scratch } from "./container.js";
import { CHECKSUM_BYTES, fingerprint } from "./header.js";

/** Others can write to a shared folder at any time. So a digest is of the very bytes that were used, and not of a second reading. */
export class DigestingReader {
  readonly #checksums: Buffer[];
  #read = 0;

  constructor(readonly file: Container) {
    this.#checksums = [Buffer.from(file.nameOf(0))];
  }

  async next(scratch = new Scratch()): Promise<Buffer> {
    const sealed = await this.file.sealed(this.#read++, scratch);
    this.#checksums.push(Buffer.from(sealed.subarray(-CHECKSUM_BYTES)));
    return sealed.subarray(0, -CHECKSUM_BYTES);
  }

  /** Reads what is left. */
  async digest(): Promise<string> {
    const scratch = new Scratch();
    while (this.#read < this.file.count) await this.next(scratch);
    return fingerprint(Buffer.concat(this.#checksums));
  }
}

export function digestOf(file: Container): Promise<string> {
  return new DigestingReader(file).digest();
}
