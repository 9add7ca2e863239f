import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, filesAt, tempFolder, writeFiles } from "../support/lake.js";

const HEAD = 'import { added, bronze, daily, silver, t } from "medallion";\n';
const asset = (name, value) =>
  `export const asset = bronze("${name}", { columns: { id: t.int() }, run: async () => [{ id: ${value} }] });\n`;
const configOf = (names) =>
  `${names.map((name) => `import { asset as ${name} } from "./${name}.js";`).join("\n")}\nexport default { assets: [${names}] };`;

/** By asset: the start of its module, and the expression that gives it the constant. */
const ROUTES = {
  workspace: ['import { n } from "only-import";', "n"],
  dual: ['import { n } from "dual";', "n"],
  subpath: ['import { n } from "#rates";', "n"],
  subpath_pattern: ['import { n } from "#lib/pattern";', "n"],
  reexport: ['import { n } from "./lib/barrel.js";', "n"],
  dynamic: ["", '(await import("#lib/dynamic")).n'],
  required: ["", 'require("dual-required").n'],
  own_require: [
    'import { createRequire } from "node:module";\nconst load = createRequire(import.meta.url);',
    'load("./lib/own.cjs").n',
  ],
  import_equals: ['import equals = require("./lib/equals.cjs");', "equals.n"],
  linked: ['import { n } from "./link.js";', "n"],
  module_js: ['import { n } from "./lib/module.mjs";', "n"],
};

function constants(n) {
  const [esm, cjs] = [`export const n = ${n};`, `exports.n = ${n};`];
  const modules = ["rates", "pattern", "behind-barrel", "dynamic", "beside-link"].map((name) => `lib/${name}.ts`);
  return Object.fromEntries([
    ...[...modules, "lib/module.mts", "packages/only-import/index.ts", "packages/dual/index.ts"].map((f) => [f, esm]),
    ...["lib/own.cjs", "lib/equals.cjs", "packages/dual-required/index.cjs"].map((file) => [file, cjs]),
  ]);
}

function routedProject() {
  const dual = JSON.stringify({ exports: { import: "./index.ts", require: "./index.cjs" } });
  const folder = tempFolder({
    ...constants(1),
    ...Object.fromEntries(
      Object.entries(ROUTES).map(([name, [head, value]]) => [`${name}.ts`, `${HEAD}${head}\n${asset(name, value)}`]),
    ),
    "package.json": JSON.stringify({
      imports: { "#rates": { import: "./lib/rates.ts" }, "#lib/*": { import: "./lib/*.ts" } },
    }),
    "packages/only-import/package.json": JSON.stringify({ exports: { import: "./index.ts" } }),
    "packages/dual/package.json": dual,
    "packages/dual/index.cjs": "exports.n = 0;",
    "packages/dual-required/package.json": dual,
    "packages/dual-required/index.ts": "export const n = 0;",
    "lib/barrel.ts": 'export * from "#lib/behind-barrel";',
    "lib/link-target.ts": 'export { n } from "./beside-link.js";',
    "medallion.config.ts": configOf(Object.keys(ROUTES)),
  });
  mkdirSync(join(folder, "node_modules"));
  for (const name of ["only-import", "dual", "dual-required"])
    symlinkSync(`../packages/${name}`, join(folder, "node_modules", name));
  symlinkSync("lib/link-target.ts", join(folder, "link.ts"));
  return folder;
}

async function reasonsIn(folder) {
  const { assets } = (await cli(folder, ["status", "--json"])).json();
  return Object.fromEntries(assets.map(({ key, reasons }) => [key.slice(7), reasons.map(({ kind }) => kind).join()]));
}

test("local code counts however it is resolved", async () => {
  const folder = routedProject();
  const all = (reason) => Object.fromEntries(Object.keys(ROUTES).map((name) => [name, reason]));
  expect(await cli(folder, ["materialize"])).toMatchObject({ status: 0, stderr: "" });
  const moved = tempFolder();
  cpSync(folder, moved, { recursive: true, verbatimSymlinks: true });
  expect(await reasonsIn(moved)).toEqual(all(""));
  writeFiles(folder, constants(2));
  expect(await reasonsIn(folder)).toEqual(all("code"));
});

test("check warns of an import that cannot be followed, until it has a fixed path", async () => {
  const files = (value) => ({ "a.ts": HEAD + asset("a", value), "n.ts": "export const n = 1;" });
  const folder = tempFolder({
    ...files('(await import(process.env.RATES ?? "./n.js")).n + (await import("@/rates")).n'),
    "medallion.config.ts": configOf(["a"]),
  });
  const warnings = async () => (await cli(folder, ["check", "--json"])).json().warnings.map(({ message }) => message);
  expect(await warnings()).toEqual([
    expect.stringContaining("a.ts computes the name of an import on line 2"),
    expect.stringContaining('a.ts imports "@/rates", which cannot be found'),
  ]);
  writeFiles(folder, files('(await import("./n.js")).n'));
  expect(await warnings()).toEqual([]);
});

const sibling = (name, dependency) =>
  `export const ${name} = silver("${name}", { deps: { log: ${dependency} }, write: "append", columns: { id: t.int() }, sql: "from log" });\n`;
const withLog = (text) => ({
  "log.ts": HEAD + asset("log", 1),
  "a.ts": `${HEAD}import { asset as log } from "./log.js";\n${text}`,
  "medallion.config.ts": configOf(["a"]),
});

test("a sibling's use of Medallion's helpers does not count, and the body's own use does", async () => {
  const own = (start) =>
    `const span = daily({ column: "day", start: "${start}" });\n${asset("a", "span.start.length")}`;
  const folder = tempFolder(withLog(own("2024-01-01")));
  await cli(folder, ["materialize"]);
  const named = 'const fresh = added(log);\nconst days = daily({ column: "day", start: "2024-01-01" });\n';
  writeFiles(folder, withLog(own("2024-01-01") + sibling("b", "added(log)") + named + sibling("c", "fresh")));
  expect(await reasonsIn(folder)).toEqual({ a: "" });
  writeFiles(folder, withLog(own("2024-01-02")));
  expect(await reasonsIn(folder)).toEqual({ a: "code" });
});

// The hash is the one that the first release stored for this module. Never update it to make the test pass.
test("the first release's hash of a module with such a sibling is still recognized", async () => {
  const folder = tempFolder(withLog(asset("a", 1) + sibling("b", "added(log)")));
  await cli(folder, ["materialize"]);
  const ledger = JSON.parse(await filesAt(join(folder, "lake")).read("bronze/a/_medallion/ledger.json"));
  const [[id, { formerBodies, ...code }]] = Object.entries(ledger.codes);
  const released = { ...ledger, codes: { [id]: { ...code, body: "OuJbD2lf_4OYVwEx5y9o_Z" } } };
  await filesAt(join(folder, "lake")).write("bronze/a/_medallion/ledger.json", JSON.stringify(released));
  expect(formerBodies).toEqual(["OuJbD2lf_4OYVwEx5y9o_Z"]);
  expect(await reasonsIn(folder)).toEqual({ a: "" });
});
