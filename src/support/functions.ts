// What `Math` would do, from the operations that IEEE 754 rounds alike everywhere. The last bits of `Math.cos` and `**`
// are left to each JavaScript engine, and an audit needs the same bytes on every machine. native/numerics/functions.h has
// the same operations in the same order.

/** The cosine and the sine of this part of a whole turn, by Taylor's series around the nearest axis. */
export function turn(part: number): [cosine: number, sine: number] {
  const quarters = Math.floor(4 * part + 0.5);
  const angle = (part - quarters / 4) * (2 * Math.PI);
  let [cosine, sine] = [1, 1];
  for (let k = 18; k > 0; k -= 2) {
    cosine = 1 - (cosine * angle * angle) / (k * (k - 1));
    sine = 1 - (sine * angle * angle) / (k * (k + 1));
  }
  sine *= angle;
  const [x, y] = quarters & 1 ? [-sine, cosine] : [cosine, sine];
  return quarters & 2 ? [-x, -y] : [x, y];
}

export function wholePower(base: number, exponent: number): number {
  let power = 1;
  for (let [left, square] = [exponent, base]; left > 0; left = Math.floor(left / 2), square *= square) {
    if (left % 2 === 1) power *= square;
  }
  return power;
}
