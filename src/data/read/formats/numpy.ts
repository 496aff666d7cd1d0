// NumPy's files as tables: one array, or the arrays of an archive side by side.

import { promisify } from "node:util";
import crc32 from "crc-32";
import yauzl, { type Entry, type Options, type ZipFile } from "yauzl";
import { range, sum } from "../../../support/arrays.js";
import { errorAt, list, quote } from "../../../support/messages.js";
import type { RawRecord, RecordFile } from "../records.js";
import { checkBytes, type Source, wholeOf } from "../source.js";
import { type NumpyArray, openArray } from "./npy.js";
import { checkSize, damaged, elementName, typedFile } from "./typed.js";

const MOST_ARRAYS = 500;

export async function openNpy({ file, bytes }: Source): Promise<RecordFile> {
  const array = await openArray(file, bytes);
  return typedFile(file, { names: null, width: array.width ?? 1 }, () => sideBySide([array]));
}

export async function openNpz(source: Source): Promise<RecordFile> {
  const { file } = source;
  const held = source.seekable ? null : await wholeOf(source);
  const options: Options = { autoClose: false, lazyEntries: true };
  const open = (): Promise<ZipFile> =>
    held
      ? promisify<Buffer, Options, ZipFile>(yauzl.fromBuffer)(held, options)
      : promisify<string, Options, ZipFile>(yauzl.open)(file, options);

  async function* bytesOf(index: number): AsyncGenerator<Buffer> {
    let zip: ZipFile | undefined;
    try {
      zip = await open();
      const entry = (await entriesOf(zip))[index];
      let checksum = 0;
      for await (const chunk of await promisify<Entry, NodeJS.ReadableStream>(zip.openReadStream.bind(zip))(entry)) {
        checksum = crc32.buf(chunk as Buffer, checksum);
        yield chunk as Buffer;
      }
      if (checksum >>> 0 !== entry.crc32) throw new Error("The checksum differs.");
    } catch {
      throw damaged(file, "NumPy");
    } finally {
      zip?.close();
    }
  }

  const entries = await open()
    .then((zip) => entriesOf(zip).finally(() => zip.close()))
    .catch(() => Promise.reject(damaged(file, "NumPy")));
  if (entries.length > MOST_ARRAYS)
    throw errorAt(
      { file },
      `the archive is over the limit of ${MOST_ARRAYS} arrays`,
      "Stack them with `np.column_stack`",
    );
  checkBytes(file, sum(entries.map(({ uncompressedSize }) => uncompressedSize)));
  const arrays: (NumpyArray & { name: string })[] = [];
  for (const [i, { fileName }] of entries.entries()) {
    arrays.push({ ...(await openArray(file, () => bytesOf(i))), name: fileName.replace(/\.npy$/, "") });
  }
  if (new Set(arrays.map(({ rows }) => rows)).size > 1) {
    const cause = `the arrays differ in their rows (${list(
      arrays.map(({ name, rows }) => `${quote(name)} has ${rows}`),
      String,
    )})`;
    throw errorAt({ file }, cause, "Save the arrays of one set of rows in a file of their own");
  }
  checkSize(file, arrays[0]?.rows ?? 0, sum(arrays.map(({ width }) => width ?? 1)));
  const names = arrays.flatMap(({ name, width }) =>
    (width ?? 1) === 1 ? name : range(width ?? 1).map((i) => elementName(name, i)),
  );
  return typedFile(file, { names, width: names.length }, () => sideBySide(arrays));
}

function entriesOf(zip: ZipFile): Promise<Entry[]> {
  const entries: Entry[] = [];
  return new Promise((resolve, reject) => {
    zip.on("error", reject).on("end", () => resolve(entries));
    zip.on("entry", (entry: Entry) => (entries.push(entry) > MOST_ARRAYS ? resolve(entries) : zip.readEntry()));
    zip.readEntry();
  });
}

/** Joins the arrays' rows. Each array is read to its very end, since only there is its length checked. */
async function* sideBySide(arrays: readonly NumpyArray[]): AsyncGenerator<RawRecord> {
  const readers = arrays.map((array) => array.cells());
  try {
    for (let row = 1; ; row++) {
      let cells: string[] = [];
      for (const reader of readers) cells = cells.concat((await reader.next()).value ?? []);
      if (cells.length === 0) return;
      yield { row, cells };
    }
  } finally {
    for (const reader of readers) await reader.return(undefined);
  }
}
