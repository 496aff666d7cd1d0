// The gigabytes that a server computes with, loaded when first needed and then kept.

import type { Program } from "../../ir/ckks.js";
import { type EvaluationKeySpec, OpenFheBackend } from "../../runtime/openfhe/backend.js";
import type { KeyFolder } from "../../store/key-folder.js";
import { loadEvaluationKeys } from "../../store/keys.js";
import { type Observer, pace } from "../../support/observer.js";
import { requireMemory, usableBytes } from "../machine.js";

/** Training needs all that inference does. */
const PURPOSES = ["nothing", "inference", "training"] as const;
type Purpose = (typeof PURPOSES)[number];

export class ServerKeys {
  #backend: OpenFheBackend | undefined;
  #readyFor: Purpose = "nothing";

  constructor(readonly folder: KeyFolder) {}

  /** One call at a time. */
  async backend(wanted: Purpose, observer: Observer): Promise<OpenFheBackend> {
    const { plan } = this.folder;
    const { program } = plan.inference;
    const purpose = wanted === "inference" && program.nodes.some(({ op }) => op === "bootstrap") ? "training" : wanted;
    this.#backend ??= await OpenFheBackend.open(plan.parameters, observer.onNote);
    if (PURPOSES.indexOf(purpose) <= PURPOSES.indexOf(this.#readyFor)) return this.#backend;

    if (purpose === "training") requireMemory(plan, usableBytes(), true);
    const needed = purpose === "training" ? () => true : usedBy(program);
    await loadEvaluationKeys(this.folder, this.#backend, needed, pace(observer, "Loading keys"));
    if (purpose === "training") await this.#backend.prepareBootstrap();
    this.#readyFor = purpose;
    return this.#backend;
  }

  async dispose(): Promise<void> {
    await this.#backend?.dispose();
  }
}

function usedBy({ nodes }: Program): (key: EvaluationKeySpec) => boolean {
  const offsets = new Set(nodes.flatMap((node) => (node.op === "rotate" ? node.by : [])));
  return (key) => (key.kind === "rotation" ? offsets.has(key.by) : key.kind === "relinearization");
}
