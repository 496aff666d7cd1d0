// What all parties must have alike before any makes a share: the plan, the encoding, their names, and fresh bits.

import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { LIMITS } from "../../ir/limits.js";
import type { Plan } from "../../ir/plan.js";
import { type EvaluationKeySpec, evaluationKeys } from "../../runtime/openfhe/backend.js";
import { InputError } from "../../support/errors.js";
import { explainFileError, quote } from "../../support/messages.js";
import { Container, type Expected, type Stamp, writeContainer } from "../container.js";
import { exists, writeWhole } from "../files.js";
import { checksum, DamagedFileError, Fingerprint, fingerprint, malformed, parseJson } from "../header.js";
import { Encoding, encodingRecord, fileIn, writeSingle } from "../key-folder.js";
import { parsePlan, planFileText } from "../plan-file.js";
import { planVersion } from "../plan-version.js";

export const MODEL_FILE = "model.mlp";

/** A name becomes a folder, and appears in commands. */
const NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_-]{0,39}$/u;

/** Why these cannot be the parties. Null if they can. */
export function faultOfNames(names: readonly string[]): string | null {
  if (names.length < 2 || names.length > LIMITS.parties) {
    return `Joint keys are for 2 to ${LIMITS.parties} parties, not ${names.length}. Name them with commas between; one key holder uses \`keygen\`.`;
  }
  const bad = names.find((name) => !NAME.test(name));
  if (bad !== undefined) return `${quote(bad)} cannot name a party. Use up to 40 letters, digits, "-" and "_".`;
  // Some file systems ignore case.
  const folded = names.map((name) => name.normalize().toLowerCase());
  const twice = names.find((_, i) => folded.indexOf(folded[i]) < i);
  return twice === undefined ? null : `${quote(twice)} is named twice. Give each party a name of its own.`;
}

export const Parties = z.array(z.string()).refine((names) => !faultOfNames(names));

/** The encoding and the model name columns, so they lie in files that a server can do without. */
const Terms = z.object({
  parties: Parties,
  nonce: Fingerprint,
  plan: Fingerprint,
  encoding: Fingerprint,
  model: Fingerprint.nullable(),
});

export interface Subject {
  readonly plan: Plan;
  readonly encoding: Encoding | null;
  /** The text of the model file that the plan was made from. */
  readonly model: string | null;
}

/** Returns the invitation's fingerprint. */
export async function writeInvitation(
  folder: string,
  parties: readonly string[],
  { plan, encoding, model }: Subject,
): Promise<string> {
  const [planText, ofEncoding] = [Buffer.from(planFileText(plan)), encodingRecord(encoding)];
  const terms: z.infer<typeof Terms> = {
    parties: [...parties],
    nonce: randomBytes(32).toString("hex"),
    plan: fingerprint(planText),
    encoding: fingerprint(ofEncoding),
    model: model === null ? null : fingerprint(Buffer.from(model)),
  };
  const records = [Buffer.from(JSON.stringify(terms)), planText];
  const stamp: Stamp = { plan: terms.plan, key: fingerprint(records[0]), version: planVersion(plan) };
  if (model !== null) await writeWhole(join(folder, MODEL_FILE), model);
  await writeSingle(folder, "encoding", stamp, ofEncoding);
  const lengths = records.map(({ length }) => length);
  await writeContainer(fileIn(folder, "invitation"), stamp, { kind: "invitation", lengths, records });
  return stamp.key;
}

const COPY_AGAIN = "Copy it again from whoever ran `invite`";

export class Invitation {
  readonly parties: readonly string[];

  private constructor(
    readonly folder: string,
    private readonly terms: z.infer<typeof Terms>,
    readonly plan: Plan,
    readonly planText: Buffer,
    /** Until there is a public key, the invitation's own fingerprint stands in its place. */
    readonly identity: Expected,
  ) {
    this.parties = terms.parties;
  }

  static async open(folder: string): Promise<Invitation> {
    const path = fileIn(folder, "invitation");
    if (!(await exists(path))) throw new InputError(`${path} is missing. Give the folder that \`invite\` wrote.`);
    const file = await Container.open(path, ["invitation"]);
    file.requireCount(2);
    const [record, planText] = [await file.read(0), await file.read(1)];
    const terms = parseJson(Terms, record, path);
    if (fingerprint(planText) !== terms.plan) throw malformed(path, "its plan has another fingerprint");
    const plan = parsePlan(planText, path);
    if (plan.parameters.parties !== terms.parties.length) throw malformed(path, "its plan is for other parties");
    const identity = { plan: terms.plan, key: fingerprint(record), version: planVersion(plan), path };
    return new Invitation(folder, terms, plan, planText, identity);
  }

  get fingerprint(): string {
    return this.identity.key;
  }

  /** Those that take one round. The relinearisation key takes two, and is the first of the server's. */
  get linearKeys(): EvaluationKeySpec[] {
    return evaluationKeys(this.plan.rotationKeys).slice(1);
  }

  /**
   * Of a key's uniform half, which nobody can choose. One of `linearKeys` goes by its position, so that not even a plan
   * that lists a rotation twice gets two shares with one half.
   */
  seedOf(key: "public" | "relinearization" | number): Buffer {
    return checksum(Buffer.from(`${this.fingerprint} ${key}`));
  }

  /** As it was hashed. `folder` may be another that has a copy. */
  async encoding(folder: string = this.folder): Promise<{ record: Buffer; encoding: Encoding | null }> {
    const file = await Container.open(fileIn(folder, "encoding"), ["encoding"]);
    const record = await file.read(0);
    if (fingerprint(record) !== this.terms.encoding)
      throw new DamagedFileError(file.path, "is not the invitation's schema", COPY_AGAIN);
    return { record, encoding: parseJson(Encoding.nullable(), record, file.path) };
  }

  async model(): Promise<string | null> {
    if (this.terms.model === null) return null;
    const path = join(this.folder, MODEL_FILE);
    const text = await readFile(path).catch((error: unknown) => {
      throw explainFileError(path, "read", error);
    });
    if (fingerprint(text) !== this.terms.model)
      throw new DamagedFileError(path, "has changed since the invitation was made", COPY_AGAIN);
    return text.toString();
  }
}
