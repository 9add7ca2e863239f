import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import type { Reporter } from "vitest/node";

/** Under CI a skipped test is a failure, whatever skipped it. */
const noSkipsReporter: Reporter = {
  onTestRunEnd(modules) {
    for (const test of modules.flatMap((module) => [...module.children.allTests("skipped")])) {
      console.error(`Under CI no test may be skipped: ${test.module.relativeModuleId} > ${test.fullName}`);
      process.exitCode = 1;
    }
  },
};

const hasProxy = Object.keys(process.env).some((name) => /^https?_proxy$/i.test(name));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^medallion$/, replacement: fileURLToPath(new URL("runtime/index.ts", import.meta.url)) },
      {
        find: /^medallion\/testing$/,
        replacement: fileURLToPath(new URL("runtime/testing/index.ts", import.meta.url)),
      },
    ],
  },
  test: {
    include: ["tests/**/*.test.ts"],
    exclude: process.env.TEST_STORE ? [] : ["tests/delta/object-stores/**"],
    // Tests start their own Redis, and must never reach the developer's Redis or proxy.
    env: { REDIS_URL: "", MEDALLION_BRANCH: "", ...(hasProxy && { no_proxy: "localhost,127.0.0.1,::1" }) },
    globalSetup: ["tests/support/skip-report.ts"],
    setupFiles: process.env.TEST_STORE ? ["tests/support/stores/file-setup.ts"] : [],
    reporters: ["default", ...(process.env.CI ? [noSkipsReporter] : [])],
    // Many tests spend their time waiting for other processes, so even two cores have room for three.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // A guard against hangs, not a measure of speed.
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
