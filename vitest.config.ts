import { defineConfig } from "vitest/config";

const SLOW = "test/**/*.slow.test.ts";
const common = { testTimeout: 180_000, hookTimeout: 180_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...common,
          name: "quick",
          include: ["test/**/*.test.ts"],
          exclude: [SLOW],
          // A quick test that reaches for the addon fails, even where one is built.
          env: { BLINDGRAD_OPENFHE: "/nowhere/quick-tests-have-no-addon" },
        },
      },
      {
        test: {
          ...common,
          name: "slow",
          include: [SLOW],
          globalSetup: "test/support/build-addon.ts",
          // Test files run side by side, and OpenMP threads that spin while they wait would starve one another.
          env: { OMP_WAIT_POLICY: "passive" },
        },
      },
    ],
  },
});
