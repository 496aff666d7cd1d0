// The gigabytes that a server computes with, loaded when first needed and then kept. One call at a time.

import type { Program } from "../../ir/ckks.js";
import type { Plan } from "../../ir/plan.js";
import { type EvaluationKeySpec, evaluationKeys, OpenFheBackend } from "../../runtime/openfhe/backend.js";
import type { KeyFolder } from "../../store/key-folder.js";
import { loadEvaluationKeys } from "../../store/keys.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { requireMemory, usableBytes } from "../machine.js";

export class ServerKeys {
  #backend: OpenFheBackend | undefined;
  readonly #loaded = new Set<string>();

  constructor(readonly folder: KeyFolder) {}

  /** With whatever keys it has so far. */
  async bare({ onNote }: Observer): Promise<OpenFheBackend> {
    this.#backend ??= await OpenFheBackend.open(this.folder.plan.parameters, onNote);
    return this.#backend;
  }

  async forTraining(plan: Plan, observer: Observer): Promise<OpenFheBackend> {
    requireMemory(plan, usableBytes(), true);
    const backend = await this.#with(() => true, observer);
    await backend.prepareBootstrap();
    return backend;
  }

  /** Only the keys that these use, unless one of them bootstraps. */
  forPrograms(programs: readonly Program[], observer: Observer): Promise<OpenFheBackend> {
    const nodes = programs.flatMap((program) => program.nodes);
    if (nodes.some(({ op }) => op === "bootstrap")) return this.forTraining(this.folder.plan, observer);
    const offsets = new Set(nodes.flatMap((node) => (node.op === "rotate" ? node.by : [])));
    const kinds = ["relinearization", ...(nodes.some(({ op }) => op === "conjugate") ? ["conjugation"] : [])];
    return this.#with((key) => (key.kind === "rotation" ? offsets.has(key.by) : kinds.includes(key.kind)), observer);
  }

  async dispose(): Promise<void> {
    await this.#backend?.dispose();
  }

  async #with(wanted: (key: EvaluationKeySpec) => boolean, observer: Observer): Promise<OpenFheBackend> {
    const backend = await this.bare(observer);
    const missing = (key: EvaluationKeySpec): boolean => wanted(key) && !this.#loaded.has(JSON.stringify(key));
    const keys = evaluationKeys(this.folder.plan.rotationKeys).filter(missing);
    if (keys.length > 0)
      await loadEvaluationKeys(this.folder, backend, missing, progressReporter(observer, "Loading keys"));
    for (const key of keys) this.#loaded.add(JSON.stringify(key));
    return backend;
  }
}
