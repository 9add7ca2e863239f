// What `npm start` and the `medallion` command load in this clone: the examples' config, joined to the demo's lake and stand-ins.
// It lies beside that config because a config's folder is the root of its project.
import { defineConfig } from "medallion";
import { joinDemo } from "./demo/join.js";
import examples from "./medallion.config.js";

export default defineConfig({ ...examples, lake: joinDemo() });
