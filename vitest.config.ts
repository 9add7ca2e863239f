import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

export default defineConfig({
  resolve: {
    alias: [{ find: /^medallion$/, replacement: fileURLToPath(new URL("runtime/index.ts", import.meta.url)) }],
  },
  test: {
    include: ["tests/**/*.test.ts"],
    // A guard against hangs, not a measure of speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
