// Which format a file has. It is known by the first bytes, since a pipe has no name and names are often wrong.

import type { Reading, RecordFile } from "../records.js";
import { openSource } from "../source.js";
import { openText } from "../text.js";
import { isArff, openArff } from "./arff.js";
import { openCsv, sampleOf } from "./csv.js";
import { refuseForeign } from "./foreign.js";
import { isJson, openJson } from "./json.js";
import { isLibsvm, openLibsvm } from "./libsvm.js";
import { unwrapped } from "./wrapping.js";

export async function openRecords(file: string, reading: Reading): Promise<RecordFile> {
  const source = await openSource(file);
  const start = source.start.toString("latin1");
  refuseForeign(file, start);
  if (start.startsWith("PK\x03\x04")) {
    const firstName = start.length < 30 ? "" : start.slice(30, 30 + source.start.readUInt16LE(26));
    return firstName.endsWith(".npy")
      ? (await import("./numpy.js")).openNpz(source)
      : (await import("./xlsx.js")).openWorkbook(source, reading.sheet);
  }
  if (start.startsWith("\x93NUMPY")) return (await import("./numpy.js")).openNpy(source);
  // A table's first column could be named PAR1. A Parquet file goes on in binary.
  if (start.startsWith("PAR1") && (source.start[4] ?? 0) < 0x20 && !"\t\r\n".includes(start[4]))
    return (await import("./parquet.js")).openParquet(source, reading);
  if (/^ARROW1\0\0|^\xff{4}/.test(start)) return (await import("./arrow.js")).openArrow(source, reading);

  const whole = await openText(source, reading.encoding);
  const opening = await sampleOf(whole);
  const text = unwrapped(whole, opening);
  const sample = text === whole ? opening : await sampleOf(text);
  if (isJson(sample)) return openJson(text, sample);
  if (isArff(sample)) return openArff(text);
  return isLibsvm(sample) ? openLibsvm(text) : openCsv(text, sample);
}
