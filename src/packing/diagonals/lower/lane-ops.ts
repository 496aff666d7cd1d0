// The sequences of rotations that diagonals are made of.

import type { Id } from "../../../ir/graph.js";
import type { OpChoices } from "../../../passes/ckks/ciphertext-ops.js";
import { CiphertextOps } from "../../../passes/ckks/ciphertext-ops.js";
import { range } from "../../../support/arrays.js";

/** The most rotations that one hoisted sum takes. Each needs a key of its own. */
const MOST_HOISTED = 6;

export class LaneOps extends CiphertextOps {
  readonly lanes: number;

  constructor(
    slots: number,
    readonly laneSlots: number,
    choices: OpChoices,
  ) {
    super(slots, choices);
    this.lanes = slots / laneSlots;
  }

  /** Σ left · right over the pairs, with one relinearisation. */
  dot(pairs: readonly (readonly [Id, Id])[]): Id {
    return this.out.add({ op: pairs.length === 1 ? "multiply" : "dot", args: pairs.flat() });
  }

  /** The value rotated by 0, step, 2 · step and so on. Without hoisting, each comes from the last, by a single key. */
  rotations(value: Id, step: number, count: number): Id[] {
    if (this.choices.hoist && count > 2) {
      const args = [this.out.add({ op: "decompose", args: [value] })];
      return range(count).map((i) =>
        i === 0 ? value : this.out.add({ op: "rotate", by: [this.wrapped(i * step)], hoisted: true, args }),
      );
    }
    const made = [value];
    while (made.length < count) made.push(this.rotate(made[made.length - 1], step));
    return made;
  }

  /** Σ term(i) rotated by i · step, by Horner's rule, which needs one key. */
  horner(count: number, step: number, term: (i: number) => Id): Id {
    let total = term(count - 1);
    for (let i = count - 2; i >= 0; i--) total = this.add([this.rotate(total, step), term(i)]);
    return total;
  }

  /** The sum of the value's rotations by 0, step, 2 · step and so on: at least `least` of them, and at most `most`. */
  sumOfRotations(value: Id, step: number, least: number, most: number): Id {
    const radix = this.choices.hoist ? 4 : 2;
    const some = (from: number, to: number): Id =>
      this.rotate(value, ...range(to - from).map((i) => (from + i) * step));
    if (least <= (this.choices.hoist ? MOST_HOISTED : radix)) return some(0, least);
    const runs = Math.min(Math.ceil(least / radix), Math.floor(most / radix));
    if (runs * radix >= least) return this.sumOfRotations(some(0, radix), radix * step, runs, Math.floor(most / radix));
    return this.add([this.sumOfRotations(some(0, radix), radix * step, runs, runs), some(runs * radix, least)]);
  }
}
