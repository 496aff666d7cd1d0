// The key holder's first step: a plan, a key pair, and a folder for each role.

import { mkdir, rename } from "node:fs/promises";
import { join } from "node:path";
import type { Arrays } from "../../data/named-arrays.js";
import type { WeightsFile } from "../../data/weights/weights.js";
import { CipherState } from "../../runtime/cipher-state.js";
import { evaluationKeys, type OpenFheBackend, withBackend } from "../../runtime/openfhe/backend.js";
import { stateRecords, writeCheckpoint } from "../../store/checkpoint.js";
import { type Identity, Scratch, writeContainer } from "../../store/container.js";
import { withDraft } from "../../store/drafts.js";
import { fingerprint } from "../../store/header.js";
import {
  fileIn,
  fillKeyFolder,
  foldersIn,
  ROLES,
  type Role,
  requireNoKeys,
  writeSingle,
} from "../../store/key-folder.js";
import { keyRecords } from "../../store/keys.js";
import { planFileText } from "../../store/plan-file.js";
import { planVersion } from "../../store/plan-version.js";
import { InputError } from "../../support/errors.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { keysAtOnce } from "../machine.js";
import type { Trainee } from "../trainee.js";
import { type Project, projectOf } from "./project.js";
import type { EncodingSources } from "./settle-encoding.js";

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

/** The path of each role's folder. */
export type KeyFolders = Readonly<Record<Role, string>> & { readonly fingerprints: Identity };

/** No folder appears before all three are complete. */
export async function makeKeys(trainee: Trainee, options: KeygenOptions | GraphKeygenOptions): Promise<KeyFolders> {
  const { output } = options;
  await requireNoKeys(output);
  const project = await projectOf(trainee, options);
  const { parameters } = project.plan;
  if (parameters.parties) {
    throw new InputError(
      `The model has \`parties ${parameters.parties}\`, and \`keygen\` gives the whole secret to one. Use \`invite\`, or remove that line.`,
    );
  }
  // This refuses a machine that has no room for even one.
  keysAtOnce(parameters, 1);
  const write = async (backend: OpenFheBackend, draft: string): Promise<KeyFolders> => {
    const drafts = foldersIn(draft);
    for (const role of ROLES) await mkdir(drafts[role], { mode: role === "secret" ? 0o700 : 0o777 });
    const fingerprints = await fillFolders(drafts, project, backend, options);
    // A rename fails rather than replace a folder that holds anything, so not even a race overwrites a secret.
    for (const role of ROLES) {
      await rename(drafts[role], join(output, role)).catch(async (error: NodeJS.ErrnoException) => {
        if (error.code === "ENOTEMPTY") await requireNoKeys(output);
        throw error;
      });
    }
    return { ...foldersIn(output), fingerprints };
  };
  return withBackend(parameters, options.onNote, (backend) =>
    withDraft(output, "keys", (draft) => write(backend, draft)),
  );
}

async function fillFolders(
  folders: Record<Role, string>,
  { plan, encoding, start }: Project,
  backend: OpenFheBackend,
  observer: Observer,
): Promise<Identity> {
  await backend.generateKeyPair();
  const pair = {
    secret: await backend.keyRecord({ kind: "secret" }),
    public: await backend.keyRecord({ kind: "public" }),
  };
  const planText = Buffer.from(planFileText(plan));
  const fingerprints = { plan: fingerprint(planText), key: fingerprint(pair.public) };
  const identity = { ...fingerprints, version: planVersion(plan) };

  for (const role of ["secret", "public"] as const) {
    await fillKeyFolder(folders[role], role, identity, { planText, key: pair[role], encoding });
  }
  await writeSingle(folders.server, "plan", identity, planText);
  const records = stateRecords(await CipherState.encrypt(plan, backend, start), backend, new Scratch());
  await writeCheckpoint(fileIn(folders.server, "checkpoint"), { plan, identity }, { step: 0, uploads: [] }, records);
  const atOnce = keysAtOnce(plan.parameters, backend.describe().threads);
  const keys = keyRecords(
    evaluationKeys(plan.rotationKeys),
    backend,
    atOnce,
    progressReporter(observer, "Making keys"),
  );
  await writeContainer(fileIn(folders.server, "evaluation-keys"), identity, { kind: "evaluation-keys", ...keys });
  return fingerprints;
}
