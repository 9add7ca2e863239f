import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { dbt } from "medallion";
import { afterEach, expect, test, vi } from "vitest";
import { openLake, tempFolder, writeFiles } from "../support/lake.js";
import { build, cells, planned } from "../support/projects.js";
import { compile, model, openProject, relation, seed } from "./hand-compiled.js";

const ids = seed("ids", "id\n1\n");
const copy = model("copy", `select * from ${relation("ids")}`, [ids]);
const refusal = (lake) =>
  lake.status().then(
    () => "accepted",
    ({ code, message }) => `${code} ${message}`,
  );

afterEach(() => vi.unstubAllEnvs());

test.each([
  ["without --full-refresh", [ids, copy], {}, /without --full-refresh/],
  ["with --empty", [ids, copy], { full_refresh: true, empty: true }, /with --empty/],
  ["with other vars", [ids, copy], { full_refresh: true, vars: { a: 1 } }, /other vars/],
  ["for another target", [ids, copy], { full_refresh: true, target: "prod" }, /another target/],
  ["only parsed, or in part", [ids, { ...copy, compiled_code: undefined }], undefined, /no compiled SQL for copy/],
])("a manifest that was compiled %s is not built from", async (_, nodes, args, why) => {
  const told = await refusal(await openProject(nodes, {}, args));
  expect(told).toMatch(why);
  expect(told).toMatch(/^DBT_MISSING .* run: dbt compile --full-refresh$/m);
});

test.each([
  ["models/copy.sql", "select 2"],
  ["models/second.sql", copy.text],
  ["models/schema.yml", "models: []"],
  ["macros/new.sql", "{% macro m() %}{% endmacro %}"],
  ["seeds/more.csv", "id\n"],
  ["dbt_project.yml", "name: shop\nvars: { a: 1 }"],
  ["dbt_packages/utils/dbt_project.yml", "name: utils"],
  ["profiles.yml", "shop: {}"],
])("writing %s outdates it, whether or not it was read before", async (file, text) => {
  for (const wasRead of [true, false]) {
    const lake = await openProject([ids, copy]);
    if (wasRead) await lake.status();
    writeFiles(lake.folder, { [file]: text });
    expect(await refusal(lake)).toContain(`is older than ${file}`);
  }
});

test("so does removing a model, until it is compiled again", async () => {
  const lake = await openProject([ids, copy]);
  await build(lake);
  rmSync(join(lake.folder, "models/copy.sql"));
  expect(await refusal(lake)).toContain("has models/copy.sql, which is gone");
  await compile(lake.folder, [ids]);
  expect((await lake.status()).assets.map(({ key }) => key)).toEqual(["bronze.ids"]);
});

test("the same text, a seed's rows and a later dbt parse do not", async () => {
  const lake = await openProject([ids, copy]);
  await build(lake);
  await compile(lake.folder, [ids, { ...copy, compiled_code: undefined }]);
  expect(await planned(lake)).toEqual([]);
  writeFiles(lake.folder, { "seeds/ids.csv": "id,name\n1.5,a\n" });
  await build(lake);
  expect(await cells(lake, "from silver.copy")).toEqual([[1.5, "a"]]);
});

test("a variable that the project reads is taken on trust once, and then watched", async () => {
  const lake = await openProject([ids], {}, undefined, { "macros/m.sql": "{{ env_var('SHOP_REGION', '') }}" });
  expect((await lake.check()).warnings).toMatchObject([{ message: expect.stringContaining("(SHOP_REGION)") }]);
  vi.stubEnv("SHOP_REGION", "south");
  expect(await refusal(lake)).toContain("environment");
});

test("dbt is run once for two lakes, with no telemetry, and its failure is passed on", async () => {
  const { folder } = await openProject([ids, copy]);
  const manifest = join(folder, "target/manifest.json");
  const script = `const fs = require("fs");
    fs.appendFileSync("calls", [process.argv.slice(2, 6), process.env.DBT_SEND_ANONYMOUS_USAGE_STATS] + "\\n");
    if (fs.existsSync("models/bad.sql")) console.log("12:00:00  Compilation Error in model bad"), process.exit(2);
    fs.writeFileSync("target/manifest.json", ${JSON.stringify(readFileSync(manifest, "utf8"))});`;
  const options = { command: [process.execPath, join(tempFolder({ "dbt.cjs": script }), "dbt.cjs")], vars: { a: 1 } };
  rmSync(manifest);
  const lakes = [await openLake([dbt(folder, options)]), await openLake([dbt(folder, options)])];
  expect(await Promise.all(lakes.map(refusal))).toEqual(["accepted", "accepted"]);
  expect(readFileSync(join(folder, "calls"), "utf8")).toBe('compile,--full-refresh,--vars,{"a":1},false\n');
  writeFiles(folder, { "models/bad.sql": "{{" });
  expect(await refusal(lakes[0])).toMatch(/^DBT_FAILED .*\nCompilation Error in model bad$/);
  rmSync(join(folder, "models/bad.sql"));
  expect(await refusal(lakes[0])).toBe("accepted");
});

test("a wrong folder, option or name is refused", async () => {
  expect(await refusal(await openLake([dbt(tempFolder())]))).toMatch(/^CONFIG_INVALID There is no .*dbt_project.yml/);
  expect(() => dbt(".", { source: {} } as object)).toThrow(/no option "source".*"sources"/);
  expect(await refusal(await openProject([ids, copy], { layers: { coppy: "gold" } }))).toMatch(/"coppy".*"copy"/);
});
