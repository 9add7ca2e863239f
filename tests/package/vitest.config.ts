import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

// Apart from `npm test`, because these install from the registry, and packing writes to dist/.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["tests/package/*.check.ts"],
    globalSetup: ["tests/support/skip-report.ts", "tests/package/pack.ts"],
  },
});
