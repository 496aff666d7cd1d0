import { expect } from "vitest";

/** Compares each entry of `gradient` with the central difference of `loss`, as that entry of `rows` moves. */
export function expectSlopes(gradient, rows, loss) {
  const STEP = 1e-5;
  for (const [i, row] of rows.entries()) {
    for (const [j, value] of row.entries()) {
      const [above, below] = [STEP, -STEP].map((move) => {
        row[j] = value + move;
        return loss();
      });
      row[j] = value;
      const slope = (above - below) / (2 * STEP);
      expect(Math.abs(gradient[i][j] - slope)).toBeLessThan(1e-6 * (1 + Math.abs(slope)));
    }
  }
}
