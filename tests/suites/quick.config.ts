import { defineConfig } from "vitest/config";
import { root } from "../../scripts/setup/places.mjs";
import base from "../../vitest.config.js";
import { LONG_TESTS } from "./long-tests.js";

const exclude = [...(base.test?.exclude ?? []), ...LONG_TESTS];

export default defineConfig({ ...base, root, test: { ...base.test, exclude } });
