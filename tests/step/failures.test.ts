import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { bronze, t } from "../../runtime/index.js";
import { cli, openLake, tempFolder } from "../support/lake.js";

const CONFIG = `import { readFileSync } from "node:fs";
import { bronze, defineConfig, t } from "medallion";
import { load } from "./client.js";
const columns = { id: t.int() };
const thrown = bronze("thrown", { columns, run: () => load() });
const comma = bronze("comma", { columns, params: { least: t.int().default(1) }, sql: \`
  select 1 as id
  where id in ($least,, 2)\` });
const cast = bronze("cast", { columns, sql: \`
  select
    cast(word as int) as id from (values ('x')) words(word)\` });
const short = bronze("short", { columns, sql: "select 1 as id from" });
const filed = bronze("filed", { columns, sql: readFileSync(new URL("./query.sql", import.meta.url), "utf8") });
const checked = bronze("checked", { columns, sql: "select 1 as id",
  checks: { positive: { expect: "id > 0 and idd < 9" } } });
export default defineConfig({ lake: "lake", assets: [thrown, comma, cast, short, filed, checked] });
`;
const FILES = {
  "medallion.config.ts": CONFIG,
  "query.sql": "select\r\n\t'日本', nope as id\r\n",
  "client.ts": `interface Unused {
  id: number;
}
export async function load(): Promise<never> {
  console.log("asking %s", "the shop");
  const cause = new AggregateError([new Error("refused by https://me:hunter2secret@shop.test")]);
  throw new Error("no luck", { cause });
}
`,
};

/** The file, the line, and the start of what stands above the caret. */
function placeOf({ at, excerpt }) {
  const lines = excerpt.split("\n");
  const marked = lines.findIndex((line) => line.startsWith(">"));
  return `${at.file}:${at.line} ${lines[marked].slice(lines[marked + 1].indexOf("^")).slice(0, 4)}`;
}

const SQL_PLACES = {
  "bronze.comma": "medallion.config.ts:8 , 2)",
  "bronze.short": 'medallion.config.ts:12 " })',
  "bronze.filed": "query.sql:2 nope",
  "bronze.checked": "medallion.config.ts:15 idd ",
};

test("a failure has its causes and its line, in the result, the records and the log", async () => {
  const folder = tempFolder(FILES);
  const json = async (...args) => (await cli(folder, [...args, "--json"])).json();
  const { id, steps } = await json("materialize");
  const { "bronze.thrown": thrown, ...ofSql } = Object.fromEntries(steps.map(({ asset, error }) => [asset, error]));
  expect(thrown).toEqual({
    code: "BODY_FAILED",
    message: "bronze.thrown: no luck",
    causes: [expect.stringMatching(/^refused by https:\/\/me:(?!hunter)/)],
    at: { file: "client.ts", line: 7 },
    excerpt: expect.stringContaining('> 7 |   throw new Error("no luck"'),
  });
  expect(thrown.excerpt).not.toContain("hunter2");
  expect(Object.fromEntries(Object.entries(ofSql).map(([key, error]) => [key, placeOf(error)]))).toEqual({
    ...SQL_PLACES,
    "bronze.cast": "medallion.config.ts:11 cast",
  });
  expect(ofSql["bronze.comma"]).not.toHaveProperty("causes");
  const lake = await openLake([], { lake: join(folder, "lake") });
  expect(
    await lake.query("select level, message from system.logs where asset = 'bronze.thrown' order by sequence"),
  ).toEqual([
    { level: "info", message: "asking the shop" },
    { level: "error", message: expect.stringMatching(/no luck\n +at .*client\.ts:7/) },
  ]);
  expect((await json("runs", id)).steps.find(({ asset }) => asset === "bronze.thrown").error).toEqual(thrown);
  const { errors } = await json("check");
  expect(Object.fromEntries(errors.map((error) => [error.asset, placeOf(error)]))).toEqual(SQL_PLACES);
});

test("the terminal shows the causes, the place and the excerpt", async () => {
  const { stdout, stderr } = await cli(tempFolder(FILES), ["materialize", "bronze.thrown"]);
  expect(stdout + stderr).toContain("info bronze.thrown: asking the shop");
  expect(stdout + stderr).toMatch(/no luck\n +caused by: refused.*\n +at client\.ts:7\n[\s\S]*> 7 \|/);
});

test("steps that print at the same time each keep their own lines, and the program keeps its console", async () => {
  const printed = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  let [waiting, release] = [0, () => {}];
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  const talker = (name) =>
    bronze(name, {
      columns: { id: t.int() },
      async *run() {
        waiting++;
        await released;
        console.warn(name, { n: 1 });
        yield { id: 1 };
      },
    });
  const lake = await openLake([talker("a"), talker("b")]);
  const running = lake.materialize();
  await expect.poll(() => waiting, { timeout: 60_000 }).toBe(2);
  console.warn("the program");
  release();
  await running;
  expect(await lake.query("select asset, level, message from system.logs order by 1")).toEqual([
    { asset: "bronze.a", level: "warn", message: "a { n: 1 }" },
    { asset: "bronze.b", level: "warn", message: "b { n: 1 }" },
  ]);
  expect(printed.mock.calls).toEqual([["the program"]]);
  expect(console.warn).toBe(printed);
});
