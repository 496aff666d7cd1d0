// Which paths mean images, and which two files a path stands for.

import { open, readdir, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { errorAt, explainFileError, list } from "../../support/messages.js";
import { PEEK_BYTES, startsAsIdx } from "./idx.js";

export type Split = "training" | "test";

const STEMS: Record<Split, RegExp> = {
  training: /(^|-)train(ing)?-images$/,
  test: /(^|-)(t10k|test(ing)?)-images$/,
};
const EXAMPLES: Record<Split, string> = { training: "train-images-idx3-ubyte", test: "t10k-images-idx3-ubyte" };

/** A folder, or a file that starts or is named like IDX. A pipe is a table, since a look would use up its start. */
export async function holdsImages(path: string): Promise<boolean> {
  try {
    const kind = await stat(path);
    if (!kind.isFile()) return kind.isDirectory();
    const handle = await open(path);
    const { buffer, bytesRead } = await handle
      .read(Buffer.alloc(PEEK_BYTES), 0, PEEK_BYTES, 0)
      .finally(() => handle.close());
    return startsAsIdx(buffer.subarray(0, bytesRead)) || /ubyte(\.gz)?$/i.test(path);
  } catch (error) {
    throw explainFileError(path, "read", error);
  }
}

export async function imagesFileAt(path: string, split: Split): Promise<string> {
  if (!(await stat(path)).isDirectory()) return path;
  const found = await filesIn(path, (stem) => STEMS[split].test(stem));
  if (found.length === 0) {
    const cause = `it is a folder with no ${split} images, such as ${EXAMPLES[split]}`;
    throw errorAt({ file: path }, cause, "Give a CSV file, an IDX images file or a folder that has one");
  }
  if (new Set(found.map(stemOf)).size > 1) {
    const cause = `the folder has several sets of ${split} images (${list(found)})`;
    throw errorAt({ file: path }, cause, "Give one of these files instead");
  }
  return join(path, found[0]);
}

export async function labelsFileBeside(file: string): Promise<string> {
  const stem = stemOf(basename(file));
  const wanted = stem.replace(/(.*)images/, "$1labels");
  if (wanted === stem) {
    const remedy = "Name the two files alike, as in train-images-idx3-ubyte and train-labels-idx1-ubyte";
    throw errorAt({ file }, 'the labels cannot be found, as the name lacks the word "images"', remedy);
  }
  const [found] = await filesIn(dirname(file), (other) => other === wanted);
  if (!found) throw errorAt({ file }, "there is no labels file beside it", `Add ${wanted}-idx1-ubyte to its folder`);
  return join(dirname(file), found);
}

/** What the spellings of a name share: `train-images` for train-images-idx3-ubyte.gz and train_images.idx3-ubyte. */
function stemOf(name: string): string {
  return name
    .toLowerCase()
    .replace(/[._]/g, "-")
    .replace(/(-idx\d?)?(-ubyte)?(-gz)?$/, "");
}

/**
 * The names are sorted, which puts an unpacked file before its .gz. Folders are left out, since some archives unpack to
 * folders with the files' names.
 */
async function filesIn(folder: string, accept: (stem: string) => boolean): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error: unknown) => {
    throw explainFileError(folder, "read", error);
  });
  return entries
    .filter((entry) => !entry.isDirectory() && !entry.name.startsWith(".") && accept(stemOf(entry.name)))
    .map(({ name }) => name)
    .sort();
}
