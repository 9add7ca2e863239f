import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { cli, tempFolder } from "../support/lake.js";

const read = (folder, name) => readFileSync(join(folder, name), "utf8");

test("init says what to install, unless the project has it", async () => {
  expect((await cli(tempFolder(), ["init"])).stdout).toMatch(
    /npm install ".+"\n {2}npx --no-install medallion materialize/,
  );
  const having = (...names) => tempFolder(Object.fromEntries(names.map((name) => [`node_modules/${name}/x`, ""])));
  expect((await cli(having("medallion"), ["init"])).stdout).toContain("  npm install\n");
  const { stdout } = await cli(having("medallion", "jiti", "@types/node"), ["init", "inner"]);
  expect(stdout).not.toContain("npm install");
  expect(stdout).toContain("npx --no-install medallion materialize");
});

test("the new project's test passes, and fails when the asset is wrong", async () => {
  const cwd = tempFolder({ "package.json": '{\n\t"dependencies": { "jiti": "2" }\n}', ".gitignore": "/lake/\nmine" });
  expect((await cli(cwd, ["init"])).stdout).toContain("added to package.json\nadded to .gitignore\n");
  expect(read(cwd, ".gitignore")).toBe("/lake/\nmine\nnode_modules\n.env\n");
  expect(read(cwd, "package.json")).toMatch(/^{\n\t"dependencies": {\n\t\t"jiti": "2"/);
  const { scripts, devDependencies } = JSON.parse(read(cwd, "package.json"));
  expect(Object.keys(devDependencies)).toEqual(["@types/node"]);

  mkdirSync(join(cwd, "node_modules"), { recursive: true });
  symlinkSync(root, join(cwd, "node_modules/medallion"));
  symlinkSync(join(root, "node_modules/jiti"), join(cwd, "node_modules/jiti"));
  const run = () => spawnSync(scripts.test, { cwd, shell: true, encoding: "utf8" });
  expect(run()).toMatchObject({ status: 0, stdout: expect.stringMatching(/ pass 1$/m) });
  writeFileSync(join(cwd, "assets/orders.ts"), read(cwd, "assets/orders.ts").replace("lower(", "upper("));
  expect(run()).toMatchObject({ status: 1, stdout: expect.stringContaining("NORTH") });
});

test("a project with a test script of its own keeps its package.json, and gets no test", async () => {
  const manifest = '{ "scripts": { "test": "vitest" } }';
  const folder = tempFolder({ "package.json": manifest });
  expect((await cli(folder, ["init"])).stdout).not.toContain("npm test");
  expect([read(folder, "package.json"), existsSync(join(folder, "tests"))]).toEqual([manifest, false]);
});

test("a broken package.json is named, and nothing is written", async () => {
  const folder = tempFolder({ "package.json": "{" });
  expect(await cli(folder, ["init"])).toMatchObject({ status: 2, stderr: expect.stringContaining("package.json is") });
  expect(readdirSync(folder)).toEqual(["package.json"]);
});

test("no file gives a command that could fetch the registry's package of our name", () => {
  const files = execFileSync("git", ["ls-files", "-z"], { cwd: root, encoding: "utf8" }).split("\0");
  // `npx --no` is among them, because npm would take a flag that comes right after our name.
  const unsafe = /\b(npx (?!--no-install )(-\S+ )*|npm (exec|x|install|i|add) (-\S+ )*)medallion(?![\w-])/;
  const texts = files.filter((name) => !name.startsWith("tests/fixtures/") && name && existsSync(join(root, name)));
  expect(texts.filter((name) => unsafe.test(read(root, name)))).toEqual([]);
});
