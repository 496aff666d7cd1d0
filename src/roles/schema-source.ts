import { stat } from "node:fs/promises";
import type { Schema } from "../data/encode/schema.js";
import { readSchema } from "../data/schema-file.js";
import { fileIn, KeyFolder } from "../store/key-folder.js";
import { InputError } from "../support/errors.js";

/** From a schema, a weights file, or the public or secret folder of some keys. */
export async function schemaFrom(source: Schema | string): Promise<Schema> {
  const found = (path: string) => stat(path).catch(() => null);
  if (typeof source !== "string" || !(await found(source))?.isDirectory()) return readSchema(source);
  const role = (await found(fileIn(source, "secret-key"))) ? "secret" : "public";
  const encoding = await (await KeyFolder.open(source, role)).encoding();
  if (encoding) return encoding.schema;
  throw new InputError(`${source} holds the keys of a graph, which has no encoding. Give those of a model.`);
}
