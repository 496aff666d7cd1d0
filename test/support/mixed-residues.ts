// A state of diagonals modulo a prime. The codec mixes diagonals with roots of unity in floats, which have no residues.

import { forEachWeight, geometryOf } from "../../src/packing/diagonals/geometry.js";
import { powersOfTwo, range, sum } from "../../src/support/arrays.js";
import { complexSum, meanOver, timesMonomial } from "./modular.js";

/** The power of X that a position's diagonal is multiplied by. */
function powerAt(position, { positions, laneSlots }, slots) {
  return sum(powersOfTwo(positions / 2).map((bit) => (position & bit ? slots / (2 * bit * laneSlots) : 0)));
}

/** Visits each weight of one ciphertext of the state. */
function forEachHeld({ layout, state, computation }, index, visit) {
  for (const { name, first, count, position } of state[index].pieces) {
    const geometry = geometryOf(layout, computation.states.find((each) => each.name === name).shape);
    for (const i of range(count)) {
      forEachWeight(geometry, first + i, (part, slot, at) => visit(position + i, part, slot, name, at));
    }
  }
}

export function mixedState(plan, index, state, padding) {
  const [{ layout }, slots] = [plan, 2 ** (plan.parameters.logRing - 1)];
  const lanes = range(layout.positions).map(() => [0, 1].map(() => new Float64Array(layout.laneSlots).fill(padding)));
  forEachHeld(plan, index, (position, part, slot, name, at) => {
    lanes[position][part][slot] = state.get(name).values[at];
  });
  const repeated = (lane) => new Float64Array(slots).map((_, slot) => lane[slot % lane.length]);
  return lanes.map((lane, at) => timesMonomial(lane.map(repeated), powerAt(at, layout, slots))).reduce(complexSum);
}

/** The diagonals of one ciphertext of the state, with zeros in place of their weights. */
export function paddingIn(plan, index, value) {
  const [{ layout }, slots] = [plan, value[0].length];
  const lanes = range(layout.positions).map((at) =>
    timesMonomial(value, -powerAt(at, layout, slots)).map((part) =>
      meanOver(layout.laneSlots, part).slice(0, layout.laneSlots),
    ),
  );
  forEachHeld(plan, index, (position, part, slot) => {
    lanes[position][part][slot] = 0;
  });
  return lanes.flat();
}
