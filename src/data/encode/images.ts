// A set of images is a table of one column, its labels, with pixels attached. So it is split and labelled like any table.

import { LIMITS } from "../../ir/limits.js";
import type { DataSettings } from "../../model/model.js";
import { range } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import { errorAt } from "../../support/messages.js";
import { readIdx, streamIdx } from "../read/idx.js";
import { imagesFileAt, labelsFileBeside, type Split } from "../read/idx-files.js";
import { formatSize, resizer, type Size } from "../read/resize.js";
import type { Images, Table, TableHead, TableStream } from "../read/table.js";
import type { ImageFeature } from "./schema.js";
import type { Selection } from "./selection.js";

/** `path` is an images file or a folder, of which `split` chooses the files. `label` names the column. */
export async function readImages(path: string, split: Split, label = "label"): Promise<Table> {
  const file = await imagesFileAt(path, split);
  const { sizes, bytes } = await readIdx(file, "images");
  const [count, height, width] = sizes;
  const labelsFile = await labelsFileBeside(file);
  const labels = (await readIdx(labelsFile, "labels")).bytes;
  checkPair(file, count, labelsFile, labels.length);
  return tableOf(headOf(file, [label]), 0, { width, height, bytes }, labels);
}

/** Images that stay in their file, with the size that they are stored at. Without labels, the table has no columns. */
export async function streamImages(
  file: string,
  labelled: { file: string; column: string } | null,
): Promise<TableStream & Size> {
  const images = await streamIdx(file, "images");
  const [rowCount, height, width] = images.sizes;
  const labels = labelled && (await streamIdx(labelled.file, "labels"));
  if (labels) checkPair(file, rowCount, labelled.file, labels.sizes[0]);
  const head = headOf(file, labelled ? [labelled.column] : []);
  async function* slices(size: number): AsyncGenerator<Table> {
    const labelBlocks = labels?.blocks(size);
    let before = 0;
    try {
      for await (const bytes of images.blocks(size)) {
        yield tableOf(head, before, { width, height, bytes }, (await labelBlocks?.next())?.value);
        before += size;
      }
    } finally {
      await labelBlocks?.return(undefined);
    }
  }
  return { ...head, rowCount, width, height, slices };
}

function checkPair(file: string, images: number, labelsFile: string, labels: number): void {
  if (images === labels) return;
  const cause = `the file has ${formatCount(images, "image")}, but ${labelsFile} has ${formatCount(labels, "label")}`;
  throw errorAt({ file }, cause, "Use two files of the same set");
}

function headOf(file: string, columns: readonly string[]): TableHead {
  return { file, columns, hasHeader: true, spare: new Map(), notes: [] };
}

function tableOf(head: TableHead, before: number, images: Images, labels: Iterable<number> = []): Table {
  const rowNumbers = range(images.bytes.length / (images.width * images.height)).map((i) => before + i + 1);
  return { ...head, rowNumbers, cells: () => Array.from(labels, String), images };
}

/** Refuses settings that are for the other kind of data, which would otherwise do nothing unnoticed. */
export function checkSettings(
  { file, images }: Table,
  { labels, ignore, categorical, image, pieces, rare, units = [], dates = [] }: DataSettings,
): void {
  const remedy = "Take it out of the data block";
  if (!images && image) throw errorAt({ file }, "this is a table, and `image` is for IDX images", remedy);
  const [stray] =
    Object.entries({ label: labels, ignore, categorical, units, dates }).find(([, named]) => named.length > 0) ?? [];
  if (images && (pieces || rare))
    throw errorAt({ file }, `\`${pieces ? "pieces" : "rare"}\` is for the columns of a table`, remedy);
  if (images && stray) throw errorAt({ file }, `images have no columns for \`${stray}\` to name`, remedy);
}

/** The size at which images are kept when the model names none. Every file must have it. */
export function storedSize(parts: readonly Selection[]): Size {
  const { width, height } = imagesOf(parts[0]);
  const size = formatSize({ width, height });
  const { file } = parts[0].table;
  if (width * height > LIMITS.units) {
    const cause = `images of ${size} are over the limit of ${LIMITS.units} inputs`;
    throw errorAt({ file }, cause, "Write a smaller size, such as `image 28x28`, in the data block");
  }
  const other = parts.find((part) => formatSize(imagesOf(part)) !== size);
  if (!other) return { width, height };
  throw new InputError(
    `${other.table.file} has images of ${formatSize(imagesOf(other))}, but ${file} has ${size}. ` +
      `Write \`image ${size}\` in the data block to give them one size.`,
  );
}

/** One mean and population deviation over all pixels, taken after resizing. */
export function fitImage(training: readonly Selection[], { width, height }: Size): ImageFeature {
  // Sums are taken about the first pixel, so that flat images give a variance of exactly zero.
  let origin: number | undefined;
  const sums = { count: 0, offsets: 0, squares: 0 };
  forEachImage(training, { width, height }, (pixels) => {
    origin ??= pixels[0];
    for (let i = 0; i < pixels.length; i++) {
      const offset = pixels[i] - origin;
      sums.offsets += offset;
      sums.squares += offset * offset;
    }
    sums.count += pixels.length;
  });
  const shift = sums.offsets / sums.count;
  const deviation = Math.sqrt(sums.squares / sums.count - shift * shift) || 1;
  return { kind: "image", width, height, mean: (origin ?? 0) + shift, deviation };
}

/** Visits each row's resized pixels, from 0 to 1, in an array that the next row overwrites. */
export function forEachImage(
  parts: readonly Selection[],
  size: Size,
  visit: (pixels: Float64Array, row: number) => void,
): void {
  let row = 0;
  for (const part of parts) {
    const images = imagesOf(part);
    const resize = resizer(images, size);
    const area = images.width * images.height;
    for (const i of part.rows) visit(resize(images.bytes.subarray(i * area, (i + 1) * area)), row++);
  }
}

function imagesOf({ table }: Selection): Images {
  if (!table.images) throw new Error(`${table.file} is a table, where images are needed`);
  return table.images;
}
