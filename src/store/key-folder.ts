// The three folders that `keygen` writes, one for each role.

import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { fitsOutputs, inputCount, Schema, schemaVersion } from "../data/encode/schema.js";
import type { Plan } from "../ir/plan.js";
import { ActivationFields, activationFault } from "../model/activations.js";
import { InputError } from "../support/errors.js";
import { Container, type Expected, type Stamp, writeContainer } from "./container.js";
import { requireEmpty } from "./drafts.js";
import { fingerprint, type Kind, kindOf, malformed, parseJson } from "./header.js";
import { parsePlan } from "./plan-file.js";
import { planVersion } from "./plan-version.js";

/** What each folder holds beside the plan, its key first. The server's checkpoint is the initial state. */
export const FOLDERS = {
  secret: ["secret-key", "encoding"],
  public: ["public-key", "encoding"],
  server: ["evaluation-keys", "checkpoint"],
} as const satisfies Record<string, readonly Kind[]>;
export type Role = keyof typeof FOLDERS;
export const ROLES = Object.keys(FOLDERS) as Role[];

const count = z.int().min(1);
export const StoredArchitecture = z.object({
  network: z.object({
    inputs: count,
    hidden: z.array(ActivationFields.extend({ units: count }).refine((layer) => !activationFault(layer))).readonly(),
    outputs: count,
    bias: z.boolean(),
  }),
  train: z.object({ learning: z.enum(["local", "backprop"]), emphasis: z.number().positive().optional() }),
});
export type StoredArchitecture = z.infer<typeof StoredArchitecture>;

/** How rows become a plan's inputs, and its state a weights file. A graph has none: it takes and gives arrays. */
export const Encoding = StoredArchitecture.extend({
  schema: Schema,
  /** Of all owners together, if the model says. */
  rows: count.optional(),
  /** Which uploads are made so that a server can mix them: all, or those with fewer than `rows`. */
  mixable: z.enum(["all", "partial"]).optional(),
}).refine(({ schema, network }) => inputCount(schema) === network.inputs && fitsOutputs(schema, network.outputs));
export type Encoding = z.infer<typeof Encoding>;

export function fileIn(folder: string, kind: Kind): string {
  return join(folder, `${kind === "checkpoint" ? "initial-state" : kind}.bg`);
}

export async function writeSingle(folder: string, kind: Kind, identity: Stamp, record: Uint8Array): Promise<void> {
  await writeContainer(fileIn(folder, kind), identity, { kind, lengths: [record.length], records: [record] });
}

export function foldersIn(parent: string): Record<Role, string> {
  return { secret: join(parent, "secret"), public: join(parent, "public"), server: join(parent, "server") };
}

export async function requireNoKeys(parent: string): Promise<void> {
  if ((await stat(parent).catch(() => null))?.isDirectory() === false) {
    throw new InputError(`${parent} is a file. Give a folder for the keys.`);
  }
  for (const folder of Object.values(foldersIn(parent))) await requireEmpty(folder, "keys are");
}

/** What the key holder's folder and the owners' hold: the plan, one half of the key pair, and the encoding. */
export async function fillKeyFolder(
  folder: string,
  role: "secret" | "public",
  identity: Stamp,
  { planText, key, encoding }: { planText: Uint8Array; key: Uint8Array; encoding: Encoding | null },
): Promise<void> {
  await writeSingle(folder, "plan", identity, planText);
  await writeSingle(folder, `${role}-key`, identity, key);
  const version = Math.max(identity.version, encoding ? schemaVersion(encoding.schema) : 1);
  await writeSingle(folder, "encoding", { ...identity, version }, encodingRecord(encoding));
}

export function encodingRecord(encoding: Encoding | null): Buffer {
  return Buffer.from(JSON.stringify(encoding));
}

export class KeyFolder {
  private constructor(
    readonly path: string,
    readonly plan: Plan,
    readonly identity: Expected,
  ) {}

  static async open(path: string, role: Role): Promise<KeyFolder> {
    await requireRole(path, role);
    if (role === "server") await refuseSecret(path);
    const { plan, identity } = await readPlanContainer(fileIn(path, "plan"));
    return new KeyFolder(path, plan, identity);
  }

  file(kind: Kind): Promise<Container> {
    return Container.open(fileIn(this.path, kind), [kind], this.identity);
  }

  async encoding(): Promise<Encoding | null> {
    const file = await this.file("encoding");
    file.requireCount(1);
    return parseJson(Encoding.nullable(), await file.read(0), file.path);
  }
}

export async function readPlanContainer(path: string): Promise<{ plan: Plan; identity: Expected }> {
  const file = await Container.open(path, ["plan"]);
  file.requireCount(1);
  const text = await file.read(0);
  const { plan, key } = file.header;
  if (fingerprint(text) !== plan) throw malformed(path, "its plan has another fingerprint");
  const parsed = parsePlan(text, path);
  return { plan: parsed, identity: { plan, key, path, version: planVersion(parsed) } };
}

async function requireRole(path: string, role: Role): Promise<void> {
  const holds = async (folder: string, which: Role): Promise<boolean> =>
    (await stat(fileIn(folder, FOLDERS[which][0])).catch(() => null)) !== null;
  if (await holds(path, role)) return;
  const inner = join(path, role);
  if (await holds(inner, role)) throw new InputError(`${path} is not the ${role} folder itself. Give ${inner}.`);
  const remedy = `Give the folder named ${role} that \`keygen\` wrote, or \`${role === "server" ? "assemble" : "join"}\` for joint keys`;
  for (const other of ROLES) {
    if (await holds(path, other)) throw new InputError(`${path} is the ${other} folder. ${remedy}.`);
  }
  throw new InputError(`${fileIn(path, FOLDERS[role][0])} is missing. ${remedy}, with all its files.`);
}

/** Goes by contents, since a copy may have any name. Links to folders are not followed. */
export async function refuseSecret(folder: string): Promise<void> {
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) await refuseSecret(path);
    else if ((await kindOf(path)) === "secret-key") {
      throw new InputError(
        `${path} is a secret key, and a server must never hold one. Move it to the key holder's machine; ` +
          "if anyone else could read it here, make new keys.",
      );
    }
  }
}
