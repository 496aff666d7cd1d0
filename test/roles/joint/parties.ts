// Joint keys among made-up parties, and the summed secret that only a test ever has.

import { readFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import { assemble, audit, encrypt, invite, join, parseModel, simulate, unlock } from "../../../src/index.js";
import { KeyFolder } from "../../../src/store/key-folder.js";
import { range } from "../../../src/support/arrays.js";
import { takeApart } from "../../support/container.mjs";
import { modelText } from "../../support/roles.js";

export const namesOf = (count) => ["north", "south", "east", ...range(7).map((i) => `p${i + 4}`)].slice(0, count);

/** Only the invitation. */
export async function invited(folder, count, blocks, options) {
  const [model, parties] = [parseModel(modelText(blocks), "small.mlp"), namesOf(count)];
  const at = (...path) => joinPath(folder, ...path);
  const exchange = at("exchange");
  await invite(model, { ...options, parties, output: exchange });
  return { model, parties, at, exchange, join: (as, more) => join(exchange, { as, output: at(as), ...more }) };
}

export async function joinAll(project) {
  for (const _ of range(3)) for (const name of project.parties) await project.join(name);
}

export async function jointProject(folder, count, blocks, options) {
  const project = await invited(folder, count, blocks, options);
  const { at, exchange, parties, model } = project;
  await joinAll(project);
  await assemble(exchange, { output: at("server") });
  const secretOf = (name) => at(name, "secret");
  return {
    ...project,
    server: at("server"),
    keys: await KeyFolder.open(at("server"), "server"),
    secretOf,
    async upload(name, data, more = {}) {
      const output = more.output ?? at(`${name}.bg`);
      await encrypt(at(name, "public"), { data, onNote() {}, ...more, output });
      return output;
    },
    audit: (name, file, more) => audit(secretOf(name), file, { exchange, ...more }),
    async shares(file, more = { trustServer: true }) {
      for (const name of parties) await unlock(secretOf(name), file, { ...more, output: `${file}.${name}` });
      return parties.map((name) => `${file}.${name}`);
    },
    exact: async (data, steps) =>
      (await simulate(model, { mode: "exact", data, steps, schema: at(parties[0], "public") })).weights,
  };
}

/** The record of a secret key that is the sum of these folders' shares. */
export function summedSecret(folders) {
  const records = folders.map((folder) => takeApart(readFileSync(joinPath(folder, "secret-key.bg"))).records[0]);
  const total = Buffer.from(records[0]);
  const ring = total.readBigUInt64LE(16);
  for (let start = 64; start < total.length; ) {
    const prime = total.readBigUInt64LE(start);
    const width = BigInt(prime.toString(2).length);
    // Eight residues fill whole bytes.
    const size = Number(width);
    start += 8;
    for (const _ of range(Number(ring) / 8)) {
      const groups = records.map((record) =>
        BigInt(
          `0x${Buffer.from(record.subarray(start, start + size))
            .reverse()
            .toString("hex")}`,
        ),
      );
      let sums = 0n;
      for (let shift = 0n; shift < 8n * width; shift += width) {
        sums |= (groups.reduce((sum, group) => sum + BigInt.asUintN(size, group >> shift), 0n) % prime) << shift;
      }
      Buffer.from(sums.toString(16).padStart(2 * size, "0"), "hex")
        .reverse()
        .copy(total, start);
      start += size;
    }
  }
  return total;
}
