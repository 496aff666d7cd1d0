// The weights and velocities as ciphertexts, and the programs that advance them.

import type { Program } from "../ir/ckks.js";
import type { Matrices } from "../ir/matrix.js";
import type { Plan } from "../ir/plan.js";
import { zeroState } from "../ir/tensor.js";
import { codecOf } from "../packing/packings.js";
import { type Backend, copyOf } from "./backend.js";
import { type Environment, execute, type Leveled, type Source } from "./execute.js";
import type { ClearBatch } from "./schedule.js";

export interface CipherBatch<C> {
  readonly samples: number;
  /** The places under `samples` that hold no row. */
  readonly gaps?: readonly number[];
  readonly input: Source<C>;
}

const NO_BATCH: CipherBatch<never> = {
  samples: 0,
  input: () => Promise.reject(new Error("A refresh reads no batch.")),
};

/** Encrypts each ciphertext of a batch when a program asks for it. */
export function encryptOnDemand<C>(plan: Plan, backend: Backend<C>, batch: ClearBatch): CipherBatch<C> {
  const [inputs, codec] = [batch.inputs(), codecOf(plan)];
  return {
    samples: batch.samples,
    async input(index) {
      const { level } = plan.inputs[index];
      return { value: await backend.encrypt(codec.packInput(index, inputs), level), level };
    },
  };
}

export class CipherState<C> {
  /** An entry is missing while a program owns it, and for good if that program fails. */
  #held: Map<number, Leveled<C>>;

  constructor(
    readonly plan: Plan,
    readonly backend: Backend<C>,
    values: readonly C[],
    levels: readonly number[] = plan.state.map(({ level }) => level),
  ) {
    this.#held = new Map(values.map((value, i) => [i, { value, level: levels[i] }]));
  }

  static async encrypt<C>(plan: Plan, backend: Backend<C>, state: Matrices, padding = 0): Promise<CipherState<C>> {
    const values: C[] = [];
    const codec = codecOf(plan);
    for (const [index, { level }] of plan.state.entries()) {
      values.push(await backend.encrypt(codec.packState(index, state, padding), level));
    }
    return new CipherState(plan, backend, values);
  }

  /** Lent, not handed over. */
  at(index: number): Leveled<C> {
    const held = this.#held.get(index);
    if (!held) throw new Error("The state was lost with the program that failed on it.");
    return held;
  }

  async step(position: number, batch: CipherBatch<C>, rate: number, signal?: AbortSignal): Promise<void> {
    await this.#advance(this.plan.steps[position], { ...batch, rate, signal });
  }

  async refresh(signal?: AbortSignal): Promise<void> {
    await this.derive(this.plan.refresh, signal);
  }

  /** Puts the one result of a program in the place of a ciphertext, at the plan's level. */
  async replace(index: number, program: Program, signal?: AbortSignal): Promise<void> {
    const [value] = await this.consult(program, NO_BATCH, signal);
    this.backend.free(this.at(index).value);
    this.#held.set(index, { value, level: this.plan.state[index].level });
  }

  /** The ciphertexts of one output, in the order of the codec's `outputUnpackers`. The caller frees them; the state stays. */
  infer(output: string, batch: CipherBatch<C>, signal?: AbortSignal): Promise<C[]> {
    const { program, outputs } = this.plan.inference;
    return this.consult(
      program,
      batch,
      signal,
      program.results.filter((_, i) => outputs[i].name === output),
    );
  }

  /** Runs a program that only reads the state. The caller frees its results. */
  async consult(program: Program, batch: CipherBatch<C>, signal?: AbortSignal, wanted = program.results): Promise<C[]> {
    const { backend, plan } = this;
    const state = async (index: number): Promise<Leveled<C>> => {
      const { value, level } = this.at(index);
      return { value: await copyOf(backend, value), level };
    };
    const results = await execute(program, { ...batch, backend, codec: codecOf(plan), state, rate: 0, signal }, wanted);
    return results.map(({ value }) => value);
  }

  /** Puts the results of a program that reads no batch in place of all ciphertexts. */
  async derive(program: Program, signal?: AbortSignal): Promise<void> {
    await this.#advance(program, { ...NO_BATCH, rate: 0, signal });
  }

  async decrypt(): Promise<Matrices> {
    const [codec, state] = [codecOf(this.plan), zeroState(this.plan.computation.states)];
    for (const index of this.plan.state.keys())
      codec.unpackState(
        index,
        await this.backend[codec.complex ? "decryptComplex" : "decrypt"](this.at(index).value),
        state,
      );
    return state;
  }

  free(): void {
    for (const { value } of this.#held.values()) this.backend.free(value);
    this.#held.clear();
  }

  async #advance(program: Program, rest: Omit<Environment<C>, "backend" | "codec" | "state">): Promise<void> {
    const state = async (index: number): Promise<Leveled<C>> => {
      const taken = this.at(index);
      this.#held.delete(index);
      return taken;
    };
    const { backend, plan } = this;
    const next = await execute(program, { ...rest, backend, codec: codecOf(plan), state }).finally(() => this.free());
    this.#held = new Map(next.entries());
  }
}
