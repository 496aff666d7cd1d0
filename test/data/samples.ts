import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect } from "vitest";
import { type DataSettings, DEFAULT_CRYPTO, DEFAULT_DATA, DEFAULT_TRAIN, type Model } from "../../src/model/model.js";
import { InputError } from "../../src/support/errors.js";

export function modelOf(inputs: number, outputs: number, data: Partial<DataSettings> = {}, seed = 0): Model {
  return {
    name: "test",
    network: { inputs, hidden: [], outputs, bias: true },
    data: { ...DEFAULT_DATA, ...data },
    train: { ...DEFAULT_TRAIN, seed },
    crypto: DEFAULT_CRYPTO,
  };
}

/** A folder that lasts for one test file. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "blindgrad-data-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  return {
    folder,
    file(contents: string | Uint8Array, name = "data.csv"): string {
      writeFileSync(join(folder, name), contents);
      return join(folder, name);
    },
    /** The message of the InputError that `work` must end in, without the folder. */
    async refusal(work: Promise<unknown>): Promise<string> {
      await expect(work).rejects.toBeInstanceOf(InputError);
      return work.then(String, (error: Error) => error.message.replaceAll(join(folder, "/"), ""));
    },
  };
}
