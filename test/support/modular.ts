// Complex slots modulo a prime. A value is its real and its imaginary part.

/**
 * A product of two residues is exact in float64, and -1 has no root, so pairs behave as complex numbers. Those of norm 1
 * form a cycle of PRIME + 1, which has the roots of unity of every ring up to 2^13.
 */
export const PRIME = 2 ** 26 - 19 * 2 ** 14 - 1;
const HALF = (PRIME + 1) / 2;

export const reduced = (x) => x - Math.floor(x / PRIME) * PRIME;

/** Every float is a whole number over a power of two. */
export function residue(x) {
  let [whole, scale] = [x, 1];
  for (; !Number.isInteger(whole); whole *= 2) scale = reduced(scale * HALF);
  return reduced((whole % PRIME) * scale);
}

export const times = (slots, factor) => slots.map((x) => reduced(x * factor));
export const product = (left, right) => left.map((x, i) => reduced(x * right[i]));
export const plus = (left, right) => left.map((x, i) => reduced(x + right[i]));

export const complexSum = ([a, b], [c, d]) => [plus(a, c), plus(b, d)];
export const complexProduct = ([a, b], [c, d]) => [
  a.map((_, i) => reduced(a[i] * c[i] - b[i] * d[i])),
  a.map((_, i) => reduced(a[i] * d[i] + b[i] * c[i])),
];

/** The mean of the slots that lie a period apart, in each of them. */
export function meanOver(period, slots) {
  const totals = new Float64Array(period);
  for (const [i, x] of slots.entries()) totals[i % period] += x;
  const mean = times(totals.map(reduced), residue(period / slots.length));
  return slots.map((_, i) => mean[i % period]);
}

function raised(base, exponent) {
  if (exponent === 0) return [[1], [0]];
  const root = raised(complexProduct(base, base), Math.floor(exponent / 2));
  return exponent % 2 === 1 ? complexProduct(root, base) : root;
}

const knownPowers = new Map();

/** All powers of a root of unity whose quarter turn is i. A power of PRIME - 1 has the norm 1. */
function powersOfRoot(order) {
  if ((PRIME + 1) % order !== 0) throw new Error(`The prime has no root of order ${order}.`);
  for (let real = 1; !knownPowers.has(order); real++) {
    const root = raised(raised([[real], [1]], PRIME - 1), (PRIME + 1) / order);
    if (raised(root, order / 4)[1][0] !== 1) continue;
    const powers = [raised(root, 0)];
    while (powers.length < order) powers.push(complexProduct(powers.at(-1), root));
    knownPowers.set(order, powers);
  }
  return knownPowers.get(order);
}

/** Slot j holds a polynomial's value at the root's power 5^j. */
export function timesMonomial(value, power) {
  const { length } = value[0];
  const [powers, monomial] = [powersOfRoot(4 * length), value.map(() => new Float64Array(length))];
  for (let slot = 0, at = power & (4 * length - 1); slot < length; slot++, at = (5 * at) % (4 * length)) {
    for (const part of [0, 1]) monomial[part][slot] = powers[at][part][0];
  }
  return complexProduct(value, monomial);
}
