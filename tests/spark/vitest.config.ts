import { defineConfig } from "vitest/config";
import { root } from "../../scripts/setup/places.mjs";
import base from "../../vitest.config.js";

export default defineConfig({
  ...base,
  root,
  test: {
    ...base.test,
    include: ["tests/spark/*.spark.ts"],
    globalSetup: [...[base.test?.globalSetup ?? []].flat(), "tests/spark/global-setup.ts"],
  },
});
