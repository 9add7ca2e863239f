import { existsSync } from "node:fs";
import { join } from "node:path";
import { run } from "./commands.mjs";
import { root } from "./places.mjs";
import { step } from "./progress.mjs";
import { filesUnder, hashOf, readStamp, writeStamp } from "./stamps.mjs";

const SOURCE = "ui/web";
const STAMP = join(root, "dist/.stamps/page");

/** Builds the web page into dist/web. It takes only types from outside its folder, so nothing else is hashed. */
export async function ensurePage() {
  const stamp = hashOf([...filesUnder(SOURCE), "package-lock.json"]);
  if (existsSync(join(root, "dist/web/index.html")) && readStamp(STAMP) === stamp) return;
  await step("Building the page", () => run(process.execPath, ["node_modules/vite/bin/vite.js", "build", SOURCE]));
  writeStamp(STAMP, stamp);
}
