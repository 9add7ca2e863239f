import { defineConfig } from "vitest/config";
import { root } from "../../scripts/setup/places.mjs";
import base from "../../vitest.config.js";

// Apart from `npm test`, because these install dbt and wait for it.
export default defineConfig({ ...base, root, test: { ...base.test, include: ["tests/dbt/*.dbt.ts"] } });
