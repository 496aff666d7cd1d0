import type { Parameters, RotationKey } from "../../ir/parameters.js";
import { KEYS_WHILE_MAKING_ONE } from "../../planner/cost/memory.js";
import { sum } from "../../support/arrays.js";
import type { Backend, Queue } from "../backend.js";
import {
  type EngineDescription,
  type EvaluationKeySpec,
  type Handle,
  type JointOperations,
  type KeySpec,
  type KeyToMake,
  loadAddon,
  type NativeEngine,
} from "./addon.js";
import { ensureAddon } from "./setup.js";

export type { EngineDescription, EvaluationKeySpec, Handle, KeySpec, KeyToMake };

/** Every evaluation key of a plan with these rotations, which must include the bootstrap's. */
export function evaluationKeys(rotations: readonly RotationKey[]): EvaluationKeySpec[] {
  return [
    { kind: "relinearization" },
    { kind: "conjugation" },
    { kind: "encapsulation" },
    ...rotations.map(({ by, level }) => ({ kind: "rotation" as const, by, level })),
  ];
}

/**
 * Real CKKS. Operations run in the order of their calls, off the event loop, and every fault in one is a rejection.
 *
 * A backend belongs to one key pair: the one it generates, or that of the first object it loads. A buffer given to it
 * must not be changed or transferred until the call's promise settles.
 */
export class OpenFheBackend implements Backend<Handle> {
  private disposal: Promise<void> | undefined;

  readonly queue: Queue<Handle>;
  readonly joint: JointOperations;

  private constructor(private readonly engine: NativeEngine) {
    this.queue = { arithmetic: engine.queued, finished: async (values) => engine.finished(values) };
    this.joint = engine;
  }

  /** Makes no keys and no tables. Builds the addon first if need be, and tells `log` of that. */
  static async open(parameters: Parameters, log?: (line: string) => void): Promise<OpenFheBackend> {
    return new OpenFheBackend(await loadAddon(await ensureAddon(log)).open(parameters));
  }

  describe(): EngineDescription {
    return this.engine.describe();
  }

  async generateKeyPair(): Promise<void> {
    return this.engine.generateKeyPair();
  }

  /** Generates all of `evaluationKeys(rotations)`, up to one for each thread at a time. */
  async generateEvaluationKeys(
    rotations: readonly RotationKey[],
    onProgress?: (done: number, total: number) => void,
    signal?: AbortSignal,
  ): Promise<void> {
    const keys = evaluationKeys(rotations);
    const sizes = keys.map((key) => this.keySize(key));
    const { threads } = this.describe();
    for (let done = 0; done < keys.length; ) {
      signal?.throwIfAborted();
      // The plan allows for making two at a time. More may borrow the memory of the keys that are still to come.
      const room = Math.floor(sum(sizes.slice(done)) / sizes[0] / (1 + KEYS_WHILE_MAKING_ONE));
      const group = keys.slice(done, done + Math.min(threads, Math.max(2, room)));
      await this.generateKeys(group);
      done += group.length;
      onProgress?.(done, keys.length);
    }
  }

  /** Generates just these keys, in parallel. With `saveKey` and `dropKey`, keys need never be in memory together. */
  async generateKeys(keys: readonly KeyToMake[]): Promise<void> {
    return this.engine.generateEvaluationKeys(keys);
  }

  async dropKey(key: KeySpec): Promise<void> {
    return this.engine.dropKey(key);
  }

  /** The number of non-zero coefficients in the secret key. */
  async secretWeight(): Promise<number> {
    return this.engine.secretWeight();
  }

  /** The median seconds of OpenFHE's own EvalRotate on a fresh ciphertext, under throwaway keys. */
  async timeLibraryRotation(): Promise<number> {
    return this.engine.timeLibraryRotation();
  }

  /** Builds the tables that `bootstrap` needs. Needs no keys. */
  async prepareBootstrap(): Promise<void> {
    return this.engine.prepareBootstrap();
  }

  /** The bytes of a saved key. The key need not exist yet. */
  keySize(key: KeySpec): number {
    return this.engine.keySize(key);
  }

  /** Resolves to the part of `into` that was written. The format (native/storage.cpp) has no checksum. */
  async saveKey(key: KeySpec, into: Uint8Array): Promise<Uint8Array> {
    const size = await this.engine.saveKey(key, into);
    return into.subarray(0, size);
  }

  /** In a buffer of its own. */
  keyRecord(key: KeySpec): Promise<Uint8Array> {
    return this.saveKey(key, new Uint8Array(this.keySize(key)));
  }

  /** `from` must be exactly what was saved for this key. */
  async loadKey(key: KeySpec, from: Uint8Array): Promise<void> {
    return this.engine.loadKey(key, from);
  }

  ciphertextSize(value: Handle): number {
    return this.engine.ciphertextSize(value);
  }

  /** Resolves to the part of `into` that was written. */
  async saveCiphertext(value: Handle, into: Uint8Array): Promise<Uint8Array> {
    const size = await this.engine.saveCiphertext(value, into);
    return into.subarray(0, size);
  }

  async loadCiphertext(from: Uint8Array): Promise<Handle> {
    return this.engine.loadCiphertext(from);
  }

  level(value: Handle): number {
    return this.engine.level(value);
  }

  async encrypt(values: Float64Array, level: number): Promise<Handle> {
    return this.engine.encrypt(values, level);
  }

  /** Real or complex values that everyone knows, as a trivial ciphertext, which hides nothing. It takes no key. */
  async encryptTrivially(values: Float64Array, level: number): Promise<Handle> {
    const zero = await this.engine.zero(level + 1);
    const one = await this.add([zero], [1], 1).finally(() => this.free(zero));
    const raw = await this.multiplyVector(one, () => values, null, level + 1).finally(() => this.free(one));
    return this.rescale(raw).finally(() => this.free(raw));
  }

  /** The slots must be real: OpenFHE takes imaginary parts for noise and adds as much to the result. */
  async decrypt(value: Handle): Promise<Float64Array> {
    return this.engine.decrypt(value);
  }

  /**
   * Splits the value into two real ones, each of twice its size, and decrypts those. If the conjugation key is absent it
   * is generated, and held like any other.
   */
  async decryptComplex(value: Handle): Promise<Float64Array> {
    return this.engine.decryptComplex(value);
  }

  async add(values: readonly Handle[], times: readonly number[], constant: number): Promise<Handle> {
    return this.engine.add(values, times, constant);
  }

  async multiply(left: Handle, right: Handle): Promise<Handle> {
    return this.engine.multiply(left, right);
  }

  async dot(values: readonly Handle[]): Promise<Handle> {
    return this.engine.dot(values);
  }

  async multiplyScalar(value: Handle, factor: number, level: number): Promise<Handle> {
    return this.engine.multiplyScalar(value, factor, level);
  }

  /** An encoding is kept for each pair of operand level and product level with which a key is used. */
  async multiplyVector(value: Handle, values: () => Float64Array, key: string | null, level: number): Promise<Handle> {
    return this.engine.multiplyVector(value, values, key, level);
  }

  async relinearize(value: Handle): Promise<Handle> {
    return this.engine.relinearize(value);
  }

  async rescale(value: Handle): Promise<Handle> {
    return this.engine.rescale(value);
  }

  async decompose(value: Handle): Promise<Handle> {
    return this.engine.decompose(value);
  }

  async rotate(value: Handle, by: readonly number[]): Promise<Handle> {
    return this.engine.rotate(value, by);
  }

  async conjugate(value: Handle): Promise<Handle> {
    return this.engine.conjugate(value);
  }

  async timesI(value: Handle): Promise<Handle> {
    return this.engine.timesI(value);
  }

  /** The table of each power is kept. */
  async timesMonomial(value: Handle, power: number): Promise<Handle> {
    return this.engine.timesMonomial(value, power);
  }

  async bootstrap(value: Handle): Promise<Handle> {
    return this.engine.bootstrap(value);
  }

  /** Operations that were already given the value still finish. */
  free(value: Handle): void {
    this.engine.free(value);
  }

  /** Frees all ciphertexts, keys and tables, once queued operations end. It may be called again. */
  dispose(): Promise<void> {
    this.disposal ??= this.engine.dispose();
    return this.disposal;
  }
}

/** Lends a back end that has no keys yet. */
export async function withBackend<T>(
  parameters: Parameters,
  log: ((line: string) => void) | undefined,
  use: (backend: OpenFheBackend) => Promise<T>,
): Promise<T> {
  const backend = await OpenFheBackend.open(parameters, log);
  return use(backend).finally(() => backend.dispose());
}
