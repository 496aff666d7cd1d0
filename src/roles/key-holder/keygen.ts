// The key holder's first step: a plan, a key pair, and a folder for each role.

import { mkdir, mkdtemp, readdir, rename, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { schemaVersion } from "../../data/encode/schema.js";
import type { Arrays } from "../../data/named-arrays.js";
import { parametersFrom } from "../../data/named-arrays.js";
import { loadWeights, parametersOf, sizedFor, type WeightsFile } from "../../data/weights/weights.js";
import type { Matrices } from "../../ir/matrix.js";
import type { Plan } from "../../ir/plan.js";
import type { Model } from "../../model/model.js";
import { CipherState } from "../../runtime/cipher-state.js";
import { survivesRefresh } from "../../runtime/divergence.js";
import { OpenFheBackend } from "../../runtime/openfhe/backend.js";
import { initialState } from "../../runtime/schedule.js";
import { verify } from "../../runtime/verify.js";
import { stateRecords, writeCheckpoint } from "../../store/checkpoint.js";
import { type Identity, Scratch } from "../../store/container.js";
import { explainWriteError, syncFolder } from "../../store/files.js";
import { fingerprint } from "../../store/header.js";
import { type Encoding, fileIn, ROLES, type Role, writeSingle } from "../../store/key-folder.js";
import { writeEvaluationKeys } from "../../store/keys.js";
import { planFileText } from "../../store/plan-file.js";
import { planVersion } from "../../store/plan-version.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { keysAtOnce } from "../machine.js";
import type { Trainee } from "../trainee.js";
import { requireStorable } from "../trainee.js";
import { compileToHold } from "../weight-range.js";
import { type EncodingSources, settleEncoding } from "./settle-encoding.js";

export interface KeygenOptions extends EncodingSources {
  /** Gets the folders `secret`, `public` and `server`. */
  readonly output: string;
  /** Weights to start from, or their path. Their encoding is kept. */
  readonly init?: WeightsFile | string;
}

export interface GraphKeygenOptions extends Observer {
  /** Gets the folders `secret`, `public` and `server`. */
  readonly output: string;
  /** Parameters to start from. The others start as they were declared. */
  readonly init?: Arrays;
}

const DRAFT = { prefix: ".unfinished-keys-", pattern: /^\.unfinished-keys-\w{6}$/ };

/** The path of each role's folder. */
export type KeyFolders = Readonly<Record<Role, string>> & { readonly fingerprints: Identity };

/** Takes the options for tables if the trainee has a model, and otherwise those for arrays. */
export async function makeKeys(trainee: Trainee, options: KeygenOptions | GraphKeygenOptions): Promise<KeyFolders> {
  await requireNoKeys(options.output);
  const { computation, model } = trainee;
  if (model) return writeKeys(await forTables(trainee, model, options as KeygenOptions), options);
  const { init } = options as GraphKeygenOptions;
  return writeKeys(
    { plan: trainee.compile().plan, encoding: null, given: init && parametersFrom(init, computation) },
    options,
  );
}

interface Project {
  readonly plan: Plan;
  readonly encoding: Encoding | null;
  /** Parameters to start from. */
  readonly given: Matrices | undefined;
}

async function forTables(unsized: Trainee, written: Model, options: KeygenOptions): Promise<Project> {
  // A forward pass that no weights file can hold is better refused now than at the decryption.
  requireStorable(unsized);
  const init = options.init === undefined ? undefined : await loadWeights(options.init);
  const given = init && parametersOf(sizedFor(written, init), init);
  const { schema, batches, model, mixable } = await settleEncoding(
    unsized,
    init ? sizedFor(written, init) : written,
    init?.schema,
    options,
  );
  const trainee = unsized.sizedAs(model);
  const start = initialState(trainee.computation.states, model.train.seed, given);
  // The key holder may have only a sample of the rows, so `rows` counts first.
  const { plan } = compileToHold(trainee, model.data.rows === null ? batches : undefined, [start], options);
  if (model.train.length.unit === "epochs" && model.data.rows === null) {
    options.onNote?.(
      `The epochs make ${formatCount(plan.training.steps, "step")} on the rows of --data. ` +
        "If the owners have more rows, put their total in the model as `rows N`.",
    );
  }
  const { learning, emphasis } = model.train;
  const owners = model.train.owners === undefined ? mixable : model.train.owners === "mixed" ? "all" : undefined;
  const mixing = owners && { mixable: owners, rows: model.data.rows ?? undefined };
  return { plan, given, encoding: { schema, network: model.network, train: { learning, emphasis }, ...mixing } };
}

/** No folder appears before all three are complete. */
async function writeKeys(
  { plan, encoding, given }: Project,
  options: Observer & { readonly output: string },
): Promise<KeyFolders> {
  const { output } = options;
  await verify(plan);
  const start = initialState(plan.computation.states, plan.training.seed, given);
  if (!survivesRefresh(plan, start)) {
    throw new InputError(
      "The initial weights are too large for a bootstrap. Use smaller ones, or a higher `precision`.",
    );
  }
  // This refuses a machine that has no room for even one.
  keysAtOnce(plan.parameters, 1);
  const backend = await OpenFheBackend.open(plan.parameters, options.onNote);
  let draft: string | undefined;
  try {
    await mkdir(output, { recursive: true });
    // What a killed run left is gigabytes, under a key that was never handed out.
    for (const name of await readdir(output)) {
      if (DRAFT.pattern.test(name)) await rm(join(output, name), { recursive: true });
    }
    draft = await mkdtemp(join(output, DRAFT.prefix));
    const drafts = foldersIn(draft);
    for (const role of ROLES) await mkdir(drafts[role], { mode: role === "secret" ? 0o700 : 0o777 });
    const fingerprints = await fillFolders(drafts, { plan, encoding, start }, backend, options);
    // A rename fails rather than replace a folder that holds anything, so not even a race overwrites a secret.
    for (const role of ROLES) await rename(drafts[role], join(output, role));
    await syncFolder(output);
    return { ...foldersIn(output), fingerprints };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOTEMPTY") await requireNoKeys(output);
    throw explainWriteError(output, error);
  } finally {
    await backend.dispose();
    if (draft) await rm(draft, { recursive: true, force: true });
  }
}

async function fillFolders(
  folders: Record<Role, string>,
  { plan, encoding, start }: { plan: Plan; encoding: Encoding | null; start: Matrices },
  backend: OpenFheBackend,
  observer: Observer,
): Promise<Identity> {
  await backend.generateKeyPair();
  const save = (kind: "secret" | "public"): Promise<Uint8Array> =>
    backend.saveKey({ kind }, new Uint8Array(backend.keySize({ kind })));
  const pair = { secret: await save("secret"), public: await save("public") };
  const planText = Buffer.from(planFileText(plan));
  const fingerprints = { plan: fingerprint(planText), key: fingerprint(pair.public) };
  const identity = { ...fingerprints, version: planVersion(plan) };

  const ofEncoding = {
    ...identity,
    version: Math.max(identity.version, encoding ? schemaVersion(encoding.schema) : 1),
  };

  for (const role of ROLES) await writeSingle(folders[role], "plan", identity, planText);
  for (const role of ["secret", "public"] as const) {
    await writeSingle(folders[role], `${role}-key`, identity, pair[role]);
    await writeSingle(folders[role], "encoding", ofEncoding, Buffer.from(JSON.stringify(encoding)));
  }
  const records = stateRecords(await CipherState.encrypt(plan, backend, start), backend, new Scratch());
  await writeCheckpoint(fileIn(folders.server, "checkpoint"), { plan, identity }, { step: 0, uploads: [] }, records);
  const atOnce = keysAtOnce(plan.parameters, backend.describe().threads);
  await writeEvaluationKeys(folders.server, identity, plan, backend, atOnce, progressReporter(observer, "Making keys"));
  return fingerprints;
}

function foldersIn(parent: string): Record<Role, string> {
  return { secret: join(parent, "secret"), public: join(parent, "public"), server: join(parent, "server") };
}

async function requireNoKeys(output: string): Promise<void> {
  if ((await stat(output).catch(() => null))?.isDirectory() === false) {
    throw new InputError(`${output} is a file. Give a folder for the keys.`);
  }
  for (const folder of Object.values(foldersIn(output))) {
    const found = await stat(folder).catch(() => null);
    if (found && (!found.isDirectory() || (await readdir(folder)).length > 0)) {
      throw new InputError(`${folder} exists already, and keys are never overwritten. Give another folder.`);
    }
  }
}
