import { afterEach, expect, test, vi } from "vitest";
import { compilationOf } from "../../src/api/compiled.js";
import { compile, defineModel } from "../../src/index.js";
import { TrainingClock } from "../../src/roles/training-clock.js";

afterEach(() => vi.restoreAllMocks());

test("work that was queued before an encryption counts as training, and the encryption does not", async () => {
  const { plan } = compilationOf(compile(defineModel({ name: "m", input: 2, output: 2 })));
  let [now, queued] = [0, 3000];
  vi.spyOn(performance, "now").mockImplementation(() => now);
  const finished = async () => {
    [now, queued] = [now + queued, 0];
  };
  const clock = new TrainingClock(plan, 0, 1, {});
  await clock.aside({ finished }, async () => {
    await finished();
    now += 500;
  });
  expect(clock.seconds).toBe(3);
});
