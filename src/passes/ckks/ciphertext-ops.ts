// The sequences of CKKS operations that every packing builds its graphs from.

import type { CkksNode, Plain } from "../../ir/ckks.js";
import { type Id, NodeBuilder } from "../../ir/graph.js";
import { chunks } from "../../support/arrays.js";

export interface OpChoices {
  /** Take two rounds of a sum at once, with three rotations of one value: faster, for half as many keys again. */
  readonly hoist: boolean;
  /** If set, bootstrap twice. The second corrects the first's error, which it sees magnified by this many bits. */
  readonly errorBits: number | null;
}

export class CiphertextOps {
  constructor(
    readonly slots: number,
    readonly choices: OpChoices,
    readonly out = new NodeBuilder<CkksNode>(),
  ) {}

  add(args: readonly Id[], times: readonly number[] = args.map(() => 1), constant = 0): Id {
    if (args.length === 1 && times[0] === 1 && constant === 0) return args[0];
    return this.out.add({ op: "add", times, constant, args });
  }

  /** A running total, so that each term can be freed before the next is made. */
  total<T>(items: readonly T[], term: (item: T) => Id): Id {
    return items.slice(1).reduce((sum, item) => this.add([sum, term(item)]), term(items[0]));
  }

  multiplyPlain(value: Id, plain: Plain): Id {
    return this.out.add({ op: "multiplyPlain", plain, args: [value] });
  }

  rotate(value: Id, ...offsets: number[]): Id {
    const by = offsets.map((offset) => this.wrapped(offset));
    return by.length === 1 && by[0] === 0 ? value : this.out.add({ op: "rotate", by, args: [value] });
  }

  /** The same rotation as one to the left, by less than the slots. */
  wrapped(offset: number): number {
    return ((offset % this.slots) + this.slots) % this.slots;
  }

  /** Adds the value to its own rotation by each shift in turn. */
  fold(value: Id, shifts: readonly number[]): Id {
    return chunks(shifts, this.choices.hoist ? 2 : 1).reduce(
      (sum, [a, b]) => (b === undefined ? this.rotate(sum, 0, a) : this.rotate(sum, 0, a, b, a + b)),
      value,
    );
  }

  /** One or two real values as one complex value. */
  pair([real, imaginary]: readonly Id[]): Id {
    return imaginary === undefined ? real : this.add([real, this.timesI(imaginary)]);
  }

  /** The real and imaginary parts of twice the value. */
  split(half: Id): [Id, Id] {
    const conjugate = this.#unary("conjugate", half);
    return [this.add([half, conjugate]), this.timesI(this.add([conjugate, half], [1, -1]))];
  }

  timesI(value: Id): Id {
    return this.#unary("timesI", value);
  }

  timesMonomial(value: Id, power: number): Id {
    const order = 4 * this.slots;
    return this.out.add({ op: "timesMonomial", power: (power + order) % order, args: [value] });
  }

  /** Half the value, refreshed. */
  bootstrap(value: Id): Id {
    const half = this.#unary("bootstrap", value);
    if (this.choices.errorBits === null) return half;
    const gain = 2 ** this.choices.errorBits;
    const halfError = this.#unary("bootstrap", this.add([half, value], [2 * gain, -gain]));
    return this.add([half, this.multiplyPlain(halfError, { factor: 1 / gain, rate: 0, mask: null })], [1, -1]);
  }

  #unary(op: "timesI" | "conjugate" | "bootstrap", value: Id): Id {
    return this.out.add({ op, args: [value] });
  }
}
