import { cpSync } from "node:fs";
import { join } from "node:path";
import { bronze, daily, silver, t, trailing } from "medallion";
import { expect, test } from "vitest";
import { cli, filesAt, openLake, tempFolder, writeFiles } from "../support/lake.js";
import { build, ID } from "../support/projects.js";

const ASSET = `import { bronze, t } from "medallion";
import { gold, scale } from "./helper.js";
import limits from "./limits.json";
import { other } from "./other.js";
const base = 1;
const pattern = String.raw\`a\\.b\`;
export const asset = bronze("NAME", {
  description: "Old.",
  deps: { other },
  columns: { id: t.int().describe("Old.") },
  run: async () => [{ id: scale(base) + limits.most + gold("ab", 2) + pattern.length + "x".length }],
});
export const sibling = bronze("NAME_sibling", { columns: { id: t.int() }, run: () => [{ id: 70 }] });
`;
const FILES = {
  "asset.ts": ASSET,
  "helper.ts": `import { factor } from "./deep.js";\nexport const scale = (n) => n * factor;\nexport const gold = (text, n) => text.length + n;\n`,
  "deep.ts": "export const factor = 10;\n",
  "limits.json": '{"most": 5, "least": 0}',
  "other.ts": `import { bronze, t } from "medallion";\nexport const other = bronze("NAME_other", { columns: { id: t.int() }, run: () => [{ id: 80 }] });\n`,
};

/** By name: the file to edit, the text and its replacement, and the asset's reasons afterwards. */
const EDITS = {
  body: ["asset.ts", "scale(base) +", "scale(base) -", "code"],
  constant: ["asset.ts", "base = 1", "base = 2", "code"],
  text: ["asset.ts", '"x"', '"x "', "code"],
  backslash: ["asset.ts", "a\\.b", "a.b", "code"],
  named_like_a_layer: ["asset.ts", '"ab", 2', '"ab", 3', "code"],
  helper: ["helper.ts", "n * factor", "n + factor", "code"],
  helper_of_helper: ["deep.ts", "10", "11", "code"],
  json: ["limits.json", "5", "6", "code"],
  upstream_body: ["other.ts", "80", "81", "upstream"],
  comment: ["asset.ts", "const base", "// Why.\n/** More. */ const base", ""],
  layout: ["asset.ts", "[{ id: scale(base) +", "[\n{\n  id: (scale(base))\n+", ""],
  quotes: ["asset.ts", '"x"', "'x'", ""],
  types: ["asset.ts", "const base = 1", "type N = number;\nconst base: N = 1 as N", ""],
  descriptions: ["asset.ts", /Old/g, "New", ""],
  freshness: ["asset.ts", "deps:", 'freshness: { maxAge: "9d" }, deps:', ""],
  sibling: ["asset.ts", "70", "71", ""],
  helper_comment: ["deep.ts", "export", "/* Why. */ export", ""],
  json_layout: ["limits.json", '"most": 5, "least": 0', '"least":0,\n"most":5', ""],
};

function filesOf(edited) {
  const names = Object.keys(EDITS);
  const files = names.flatMap((name) =>
    Object.entries(FILES).map(([file, text]) => {
      const [target, old, replacement] = EDITS[name];
      const result = edited && file === target ? text.replace(old, replacement) : text;
      if (edited && file === target) expect(result, name).not.toBe(text);
      return [`${name}/${file}`, result.replaceAll("NAME", name)];
    }),
  );
  const imports = names.map((name) => `import { asset as ${name} } from "./${name}/asset.js";`).join("\n");
  const config = `import { defineConfig } from "medallion";\n${imports}\nexport default defineConfig({ assets: [${names}] });`;
  return { ...Object.fromEntries(files), "medallion.config.ts": config };
}

async function reasonsIn(folder) {
  const { assets } = (await cli(folder, ["status", "--json"])).json();
  return Object.fromEntries(assets.map(({ key, reasons }) => [key.slice(7), reasons.map(({ kind }) => kind).join()]));
}

async function builtProject(files) {
  const folder = tempFolder(files);
  expect(await cli(folder, ["materialize"])).toMatchObject({ status: 0, stderr: "" });
  return folder;
}

test("what can change the rows makes a run body stale, and nothing else does, not even a move", async () => {
  const moved = tempFolder();
  cpSync(await builtProject(filesOf(false)), moved, { recursive: true });
  writeFiles(moved, filesOf(true));
  expect(await reasonsIn(moved)).toMatchObject(
    Object.fromEntries(Object.entries(EDITS).map(([name, edit]) => [name, edit[3]])),
  );
});

test("a body is followed into a factory, the config and another asset's deps", async () => {
  const inline = (name, id, more = "") =>
    `bronze("${name}", { ${more} columns: { id: t.int() }, run: () => [{ id: ${id} }] })`;
  const head = 'import { bronze, defineConfig, t } from "medallion";\nimport { make } from "./make.js";\n';
  const files = (n) => ({
    "make.ts": `import { bronze, t } from "medallion";\nexport const make = (name, id) => bronze(name, { columns: { id: t.int() }, run: () => [{ id }] });`,
    "made.ts": `${head}export const made = make("made", ${n});`,
    "outer.ts": `${head}export const outer = ${inline("outer", 1, `deps: { inner: ${inline("inner", n)} },`)};`,
    "medallion.config.ts": `${head}import { made } from "./made.js";\nimport { outer } from "./outer.js";
export default defineConfig({ concurrency: ${n}, assets: [made, outer, ${inline("edited", n)}, ${inline("same", 1)}] });`,
  });
  const folder = await builtProject(files(1));
  writeFiles(folder, files(2));
  expect(await reasonsIn(folder)).toEqual({ made: "code", inner: "code", outer: "upstream", edited: "code", same: "" });
});

// If these change, an upgrade makes every user's tables stale. Never update them to make the test pass.
test("code versions and fingerprints are the ones that earlier releases stored", async () => {
  const stored = async (lake, table) => JSON.parse(await filesAt(lake).read(`${table}/_medallion/ledger.json`));
  const partitions = daily({ column: "day", start: "2024-01-01", end: "2024-01-01" });
  const a = bronze("a", { partitions, columns: ID, observe: () => ({ etag: "x" }), sql: "select 1 as id" });
  const b = silver("b", {
    deps: { a: trailing(a, 1) },
    columns: { ...ID, name: t.string().nullable(), at: t.timestamp().volatile() },
    checks: { positive: { expect: "id > 0", otherwise: "warn" } },
    sql: "select id, upper('é') as name, now() as at from a",
  });
  const lake = await openLake([b]);
  await build(lake);
  await build(lake, { force: true });
  const files = Object.entries(FILES).map(([file, text]) => [file, text.replaceAll("NAME", "a")]);
  const config = 'import { asset } from "./asset.js";\nexport default { assets: [asset] };';
  const folder = await builtProject({ ...Object.fromEntries(files), "medallion.config.ts": config });
  expect({
    sql: (await stored(lake.path, "silver/b")).codes,
    partitioned: Object.keys((await stored(lake.path, "bronze/a")).codes),
    token: (await stored(lake.path, "bronze/a")).partitions[0][1].entry.token,
    fingerprint: (await stored(lake.path, "silver/b")).partitions[0][1].entry.fingerprint,
    run: Object.values((await stored(join(folder, "lake"), "bronze/a")).codes)[0].body,
  }).toMatchInlineSnapshot(`
    {
      "fingerprint": "QYPhTbDXH0Ss_cGkFmQJE8",
      "partitioned": [
        "M9HrHhUD0VtO",
      ],
      "run": "FZyAf1qryMgnCA7c4T_8Z3",
      "sql": {
        "74Bjl88u9fkB": {
          "body": "6IoRdQY401y6YDR6MaO6Hn",
          "checks": "30LYiUv6UMQvEQDRNMvZrX",
          "columns": {
            "at": "timestamp",
            "id": "int",
            "name": "string?",
          },
          "rules": "i2q266uic8-9p-FR32CLw5",
          "version": null,
          "volatile": [
            "at",
          ],
        },
      },
      "token": "jtqCMoSYWaDs3Eea5LcC8e",
    }
  `);
});
