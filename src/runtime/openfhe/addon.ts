/** The exports of native/addon/addon.cpp. Its methods throw at once on a wrong type or handle, and reject otherwise. */
import { createRequire } from "node:module";
import type { Parameters, RotationKey } from "../../ir/parameters.js";
import { InputError, SetupError } from "../../support/errors.js";
import type { Arithmetic, Backend } from "../backend.js";

declare const handleBrand: unique symbol;

/** Names a ciphertext in native memory, which the collector does not see: free it. */
export type Handle = number & { readonly [handleBrand]: true };

/** "encapsulation" is both keys of the bootstrap's temporary secret, since they only work as a pair. */
export type EvaluationKeySpec =
  | { readonly kind: "relinearization" | "conjugation" | "encapsulation" }
  | ({ readonly kind: "rotation" } & RotationKey);

export type KeySpec =
  { readonly kind: "secret" | "public" | "ephemeral" | "relinearization-start" } | EvaluationKeySpec;

/** What a party, or whoever adds up their shares, does for joint keys. A seed has 32 bytes, and is the same for all parties. */
export interface JointOperations {
  /** In the place of a key pair: a share of the secret, and that of the public key. */
  generateKeyShare(seed: Uint8Array): Promise<void>;
  /** Makes the keys "ephemeral" and "relinearization-start". */
  startRelinearization(seed: Uint8Array): Promise<void>;
  /** Takes the sum of all parties' "relinearization-start", and uses up the ephemeral secret. */
  finishRelinearization(): Promise<void>;
  /** Adds one saved share to another, in place. */
  addKeyShare(key: KeySpec, total: Uint8Array, share: Uint8Array): Promise<void>;
  /** `noise` is the deviation that it adds to each part of each slot. */
  decryptionShare(value: Handle, noise: number): Promise<Handle>;
  /** With every party's share, this gives a ciphertext that any secret decrypts. */
  open(value: Handle, shares: readonly Handle[]): Promise<Handle>;
}

/** With a seed, what is made is a share of a joint key. */
export type KeyToMake = EvaluationKeySpec & { readonly seed?: Uint8Array };

export interface EngineDescription {
  /** The real log2(QP). */
  readonly modulusBits: number;
  /** The primes of Q, by level. */
  readonly chainPrimes: readonly bigint[];
  /** The primes of P. */
  readonly auxiliaryPrimes: readonly bigint[];
  readonly liveCiphertexts: number;
  readonly threads: number;
  /** The path that this chain runs on. A prime of more than 50 bits makes it the portable one. */
  readonly kernels: string;
}

export interface NativeEngine extends Backend<Handle>, JointOperations {
  describe(): EngineDescription;
  /** Its methods give a handle at once, which can be awaited like the promise of one. */
  readonly queued: Arithmetic<Handle>;
  finished(values: readonly Handle[]): Promise<void>;
  level(value: Handle): number;
  zero(level: number): Promise<Handle>;

  generateKeyPair(): Promise<void>;
  generateEvaluationKeys(keys: readonly KeyToMake[]): Promise<void>;
  dropKey(key: KeySpec): Promise<void>;
  secretWeight(): Promise<number>;
  timeLibraryRotation(): Promise<number>;
  prepareBootstrap(): Promise<void>;

  keySize(key: KeySpec): number;
  saveKey(key: KeySpec, into: Uint8Array): Promise<number>;
  loadKey(key: KeySpec, from: Uint8Array): Promise<void>;
  ciphertextSize(value: Handle): number;
  saveCiphertext(value: Handle, into: Uint8Array): Promise<number>;
  loadCiphertext(from: Uint8Array): Promise<Handle>;

  dispose(): Promise<void>;
}

export interface Addon {
  open(parameters: Parameters): Promise<NativeEngine>;
  /** The path of kernels in use: "ifma", "avx2", "neon" or "portable". */
  kernels(): string;
  /** Takes an exclusive flock on an open file, unless another holds one. Closing the file gives it up. */
  tryLock(descriptor: number): boolean;
}

export function loadAddon(path: string): Addon {
  let addon: Addon;
  try {
    addon = createRequire(import.meta.url)(path);
  } catch (error) {
    throw new SetupError(
      `The addon cannot be loaded: ${(error as Error).message}. Check \`ulimit -v\`; or install blindgrad again, and delete its cache.`,
    );
  }
  try {
    addon.kernels();
  } catch (error) {
    throw new InputError((error as Error).message);
  }
  return addon;
}
