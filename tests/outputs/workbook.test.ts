import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { strFromU8, unzipSync } from "fflate";
import { bronze, files, output, t } from "medallion";
import { expect, test } from "vitest";
import { openLake, tempFolder } from "../support/lake.js";
import { build, failure, feed, ids } from "../support/projects.js";

const one = feed("one", ids(1)).asset;

async function writing(sql) {
  const to = join(tempFolder(), "a.xlsx");
  return { to, lake: await openLake([output("sheet", { deps: { one }, sql, to })]) };
}

/** The second row as the file has it: a number with its format, a truth value, or text. */
function storedCells(path) {
  const parts = unzipSync(readFileSync(path));
  const all = (name, pattern) => [...strFromU8(parts[`xl/${name}.xml`]).matchAll(pattern)];
  const formats = new Map(
    all("styles", /<numFmt numFmtId="(\d+)" formatCode="([^"]*)"/g).map(([, id, code]) => [id, code]),
  );
  const [[, styles]] = all("styles", /<cellXfs.*?>(.*)<\/cellXfs>/g);
  const formatOf = [...styles.matchAll(/<xf\b[^>]*>/g)].map(([tag]) => formats.get(/numFmtId="(\d+)"/.exec(tag)?.[1]));
  expect(all("worksheets/sheet1", /<f[ >]/g)).toEqual([]);
  return all("worksheets/sheet1", /<c r="[A-Z]+2"([^>]*)>(?:<v>|<is><t[^>]*>)([^<]*)</g).map(
    ([, attributes, value]) => {
      if (attributes.includes('t="inlineStr"')) return value;
      if (attributes.includes('t="b"')) return value === "1";
      const format = formatOf[/s="(\d+)"/.exec(attributes)?.[1]];
      return format ? [Number(value), format] : Number(value);
    },
  );
}

test("dates and numbers are real, unless Excel would change them", async () => {
  const cases = [
    ["7", 7],
    ["0.1::float", 0.1],
    ["0.1::double + 0.2", 0.30000000000000004],
    ["12.50", [12.5, "0.00"]],
    ["999999999999999", [999999999999999, "0"]],
    ["1.5::decimal(38,18)", [1.5, `0.${"0".repeat(18)}`]],
    ["false", false],
    ["date '1900-03-01'", [61, "yyyy-mm-dd"]],
    ["timestamptz '2024-01-01 15:00:00+03'", [45292.5, "yyyy-mm-dd hh:mm:ss"]],
    ["1234567890123456", "1234567890123456"],
    ["-12345678901234.56", "-12345678901234.56"],
    ["'inf'::double", "Infinity"],
    ["5e-324::double", "5e-324"],
    ["date '1900-02-28'", "1900-02-28"],
    ["timestamp '1850-01-01 10:00:00'", "1850-01-01T10:00:00.000000"],
    ["timestamp '9999-12-31 23:59:59.999999'", "9999-12-31T23:59:59.999999"],
    ["'007'", "007"],
    ["'=1+1'", "=1+1"],
  ];
  const { to, lake } = await writing(`select ${cases.map(([sql], index) => `${sql} as c${index}`)}`);
  await build(lake);
  expect(storedCells(to)).toEqual(cases.map(([, cell]) => cell));
  const warnings = await lake.query("select message from system.logs where level = 'warn'");
  expect(warnings).toHaveLength(7);
});

test("text and dates read back as they were, through a reader that shares no code with the writer", async () => {
  const texts = [
    "=cmd()",
    " a ",
    "constructor",
    "__proto__",
    "a\r\nb\u0001",
    "_x0041_",
    "\uFFFD😀<&>",
    "x".repeat(32767),
  ];
  const rows = texts.map((text, id) => ({ id, "=text": text, at: "2024-02-29T23:59:58.123000" }));
  const columns = { id: t.int(), "=text": t.string(), at: t.timestampNtz() };
  const to = join(tempFolder(), "a.xlsx");
  const source = feed("source", rows, { columns }).asset;
  await build(await openLake([output("history", { deps: { source }, sql: "from source", to })]));
  const reader = await openLake([bronze("back", { columns, from: files(to) })]);
  await build(reader);
  expect(await reader.query("from bronze.back order by id")).toEqual(rows);
});

test("a long and wide sheet reads back whole, in order", async () => {
  const names = Array.from({ length: 30 }, (_, index) => `c${index}`);
  const sql = `select ${names.map((name, index) => `(range * 30 + ${index})::int as ${name}`)} from range(2500)`;
  const { to, lake } = await writing(sql);
  await build(lake);
  const columns = Object.fromEntries(names.map((name) => [name, t.int()]));
  const reader = await openLake([bronze("back", { columns, from: files(to) })]);
  await build(reader);
  expect(await reader.query("from bronze.back")).toEqual(await reader.query(sql));
});

test.each([
  ["from range(1048576)", "1,048,576 rows, and a sheet holds 1,048,575 below its header"],
  ["select repeat('😀', 16384) as long", 'column "long" has 32,768 characters in row 1, and a cell holds 32,767'],
])("%s is too much for a workbook, and fits the file that is advised", async (sql, message) => {
  const { to, lake } = await writing(sql);
  expect(await failure(lake)).toContain(message);
  expect(existsSync(to)).toBe(false);
  await build(await openLake([output("sheet", { deps: { one }, sql, to: to.replace(/xlsx$/, "parquet") })]));
});
