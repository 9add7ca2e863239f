import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { tempFolder, writeFiles } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { expectFirstStepsToWork, manifest } from "./first-steps.js";
import { installedProject } from "./installed.js";
import { succeed } from "./shell.js";

const MARKING_CONFIG = `import { writeFileSync } from "node:fs";
import { bronze, defineConfig, t } from "medallion";
const run = async () => {
  writeFileSync("body-ran", "");
  return [{ id: Date.now() % 1e9 }];
};
export default defineConfig({ assets: [bronze("marking", { columns: { id: t.int() }, run })] });
`;

test.runIf(needs(chromium, "Chromium"))("the tarball works in an empty project, with no Rust or compiler", async () => {
  const [cwd, env] = [installedProject(), inject("bareEnv")];
  await expectFirstStepsToWork(cwd, env);

  const next = tempFolder();
  const advice = await succeed(["npx", "--no-install", "medallion", "init", next], { cwd, env });
  expect(advice).toContain(`npm install "${inject("tarball")}"`);
  // A link makes npm run `prepare`, though there is nothing here to build.
  await succeed(["npm", "install", join(cwd, "node_modules/medallion")], { cwd: next, env });

  // `status` reads the ledger's summary without the addon. A build needs it, and has to say so before its body runs.
  writeFiles(cwd, { "marking.config.ts": MARKING_CONFIG });
  const build = ["npx", "--no-install", "medallion", "--config", "marking.config.ts", "materialize", "--force"];
  const mark = join(cwd, "body-ran");
  await succeed(build, { cwd, env });
  rmSync(mark);

  // As on a platform that it was not packed for.
  const addon = join(cwd, `node_modules/medallion/dist/native/${process.platform}-${process.arch}.node`);
  rmSync(addon);
  for (const spoil of [() => writeFileSync(addon, "not for this system"), () => rmSync(addon)]) {
    spoil();
    await expect(succeed(build, { cwd, env })).rejects.toThrow(/\[BINDING_MISSING\].* from git/);
    expect(existsSync(mark)).toBe(false);
  }
});

test("the tarball has the licences of what it embeds, and no sources", async () => {
  const cwd = tempFolder();
  await succeed(["tar", "-xzf", inject("tarball"), "--strip-components=1"], { cwd });
  expect(readdirSync(cwd).sort()).toEqual([
    "LICENSE",
    "NOTICE.md",
    "README.md",
    "bin",
    "dist",
    "package.json",
    "scripts",
  ]);
  const read = (name: string) => readFileSync(join(cwd, "dist", name), "utf8");
  const crates = read(`native/${process.platform}-${process.arch}.licenses.md`);
  expect(crates).toMatch(/^- deltalake-core \S+ \(Apache-2\.0\)/m);
  expect(crates).toContain("The Apache Software Foundation");
  expect(read("web/licenses.md")).toContain("## react-dom");
  expect(read("web/font-licenses.md")).toMatch(/The Inter Project.+The JetBrains Mono Project.+OPEN FONT LICENSE/s);
});

test("the tarball has the scripts that run a Python step, and none of Python's caches", async () => {
  const cwd = tempFolder();
  await succeed(["tar", "-xzf", inject("tarball"), "--strip-components=1"], { cwd });
  const namesIn = (folder: string) => readdirSync(folder, { recursive: true }).sort();
  expect(namesIn(join(cwd, "dist/python"))).toEqual(namesIn(join(root, "runtime/engines/python/scripts")));
});

test("the bundle uses every dependency, and imports no package that is not declared", () => {
  const code = readdirSync(join(root, "dist"))
    .filter((name) => name.endsWith(".js"))
    .map((name) => readFileSync(join(root, "dist", name), "utf8"))
    .join("\n");
  const imports = code.matchAll(
    /(?:^(?:import .*|\} )from |^import |(?:\bimport|require\d*|\.url\))\()"((?:@[\w-]+\/)?[\w:-]+)[^"]*"/gm,
  );
  const imported = new Set([...imports].map(([, name]) => name).filter((name) => !isBuiltin(name)));
  const declared = { medallion: "itself", ...manifest.dependencies, ...manifest.peerDependencies };
  expect([...imported].filter((name) => !(name in declared))).toEqual([]);
  // This one is Fastify's. It is declared to hold it at the last version that supports Node 20.
  expect(Object.keys(manifest.dependencies).filter((name) => !imported.has(name))).toEqual(["light-my-request"]);
});
