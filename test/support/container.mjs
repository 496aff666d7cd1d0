// The container format a second time, so that tests can make files that blindgrad never would.

import { createHash } from "node:crypto";

export const PREAMBLE = 16;
export const CHECKSUM = 32;

const checksum = (...parts) => createHash("blake2b512").update(Buffer.concat(parts)).digest().subarray(0, CHECKSUM);

/** `starts` has the offset of each record, whose checksum follows it. */
export function takeApart(bytes) {
  const headerEnd = PREAMBLE + bytes.readUInt32LE(12);
  const header = JSON.parse(bytes.toString("utf8", PREAMBLE, headerEnd));
  const [records, starts] = [[], []];
  for (let start = headerEnd + CHECKSUM; start < bytes.length; start += records.at(-1).length + CHECKSUM) {
    starts.push(start);
    records.push(bytes.subarray(start, start + header.lengths[records.length % header.lengths.length]));
  }
  return { version: bytes.readUInt32LE(8), header, headerEnd, records, starts };
}

/** Every checksum is right, whatever the parts say. */
export function putTogether({ version, header, records }) {
  const text = Buffer.from(JSON.stringify(header));
  const preamble = Buffer.concat([Buffer.from("\x89BGRAD\r\n", "latin1")], PREAMBLE);
  preamble.writeUInt32LE(version, 8);
  preamble.writeUInt32LE(text.length, 12);
  const ofHeader = checksum(preamble, text);
  const body = records.flatMap((record, index) => {
    const place = Buffer.alloc(8);
    place.writeBigUInt64LE(BigInt(index));
    return [record, checksum(ofHeader, place, record)];
  });
  return Buffer.concat([preamble, text, ofHeader, ...body]);
}
