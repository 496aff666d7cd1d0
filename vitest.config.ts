import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/build-addon.ts",
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
    // Test files run side by side, and OpenMP threads that spin while they wait would starve one another.
    env: { OMP_WAIT_POLICY: "passive" },
  },
});
