// Where a new run starts: the weights of another run, those that `keygen` encrypted, or those of another seed.

import { isDeepStrictEqual } from "node:util";
import { holdsVelocities, isVelocity, type Plan } from "../../ir/plan.js";
import { zeroState } from "../../ir/tensor.js";
import { codecOf } from "../../packing/packings.js";
import { planLoneBootstrap } from "../../planner/lone-bootstrap.js";
import { doesNotFit } from "../../planner/refit.js";
import { CipherState } from "../../runtime/cipher-state.js";
import { survivesRefresh } from "../../runtime/divergence.js";
import { lowerTo } from "../../runtime/execute.js";
import type { Handle } from "../../runtime/openfhe/backend.js";
import { initialState } from "../../runtime/schedule.js";
import { type Checkpoint, stateRecords } from "../../store/checkpoint.js";
import { Scratch } from "../../store/container.js";
import type { OwnPlan } from "../../store/own-plan.js";
import { InputError } from "../../support/errors.js";
import type { Observer } from "../../support/observer.js";
import type { ServerKeys } from "./server-keys.js";

export interface Origin {
  readonly own: OwnPlan | null;
  /** The keys' own first state. */
  readonly initial: Checkpoint;
  readonly from: Checkpoint | null;
}

/** The records of the run's checkpoint at step 0. */
export async function* firstState(server: ServerKeys, origin: Origin, observer: Observer): AsyncGenerator<Uint8Array> {
  const { own, initial, from } = origin;
  const plan = own?.plan ?? initial.plan;
  const seed = own?.seed ?? plan.training.seed;
  const startsAlike =
    seed === initial.plan.training.seed && isDeepStrictEqual(weightsIn(plan), weightsIn(initial.plan));
  if (!from && startsAlike && isDeepStrictEqual(plan.state, initial.plan.state)) return yield* initial.records();

  const source = from ?? (startsAlike ? initial : null);
  const places = plan.state.map((_, i) => (source ? placeIn(source, plan, i) : null));
  const start = initialState(plan.computation.states, seed);
  if (!source) {
    observer.onNote?.(
      `The run starts from the random weights of seed ${seed}, and not from those that \`keygen\` encrypted.`,
    );
    if (!survivesRefresh(plan, start)) throw doesNotFit("the keys lack the range for first weights as large as these");
  }

  const [backend, scratch] = [await server.bare(observer), new Scratch()];
  // A back end learns from the first ciphertext that it loads which key pair it belongs to.
  backend.free(await initial.ciphertext(0, backend, scratch));
  const levels = plan.state.map(({ level }, i) => Math.min(level, source?.plan.state[places[i] ?? -1]?.level ?? level));
  const values: Handle[] = [];
  let state: CipherState<Handle> | undefined;
  try {
    for (const [i, place] of places.entries()) {
      if (source && place !== null) {
        const held = { value: await source.ciphertext(place, backend, scratch), level: source.plan.state[place].level };
        values.push(await lowerTo(backend, held, levels[i]));
      } else {
        values.push(await backend.encryptTrivially(codecOf(plan).packState(i, start), levels[i]));
      }
    }
    state = new CipherState(plan, backend, values.splice(0), levels);
    if (plan.state.some(({ level }, i) => levels[i] < level)) {
      await server.forTraining(plan, observer);
      for (const [i, level] of levels.entries()) {
        const program = planLoneBootstrap(plan, i, level);
        if (program) await state.replace(i, program, observer.signal);
      }
      await state.refresh(observer.signal);
    }
    yield* stateRecords(state, backend, scratch);
  } finally {
    state?.free();
    for (const value of values) backend.free(value);
  }
}

function weightsIn({ computation }: Plan): unknown[] {
  return computation.states.filter(({ name }) => !isVelocity(name));
}

/** Which of the source's ciphertexts holds the same weights. Null for velocities, which start at zero. */
function placeIn({ plan: held, file }: Checkpoint, plan: Plan, index: number): number | null {
  if (holdsVelocities(plan.state[index])) return null;
  const { pieces } = plan.state[index];
  const place = held.state.findIndex((each) => isDeepStrictEqual(each.pieces, pieces));
  if (place >= 0 && isDeepStrictEqual(slotMap(held, place), slotMap(plan, index))) return place;
  throw new InputError(
    `${file.path} does not hold ${pieces[0].name} as this model lays it out. Give a model with the same layers, or start afresh.`,
  );
}

/**
 * The shapes in a ciphertext, and its slots if each weight were its own number. Equal pieces do not show that: layers of
 * other widths may have as many diagonals.
 */
function slotMap(plan: Plan, index: number): unknown[] {
  const names = new Set(plan.state[index].pieces.map(({ name }) => name));
  const states = plan.computation.states.filter(({ name }) => names.has(name));
  const numbered = zeroState(states);
  for (const { values } of numbered.values()) values.set(values.map((_, i) => i + 1));
  return [states.map(({ shape }) => shape), codecOf(plan).packState(index, numbered)];
}
