import { silver, t } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { failure, feed } from "../support/projects.js";

const raw = feed("raw", [], { columns: { id: t.int(), name: t.string(), born: t.date() } }).asset;
const lakeWith = (columns, sql) => openLake([silver("people", { deps: { raw }, columns, sql })]);
const messagesOf = (findings) => findings.map(({ message }) => message);

test("check gives every difference from the declared columns at once, with types", async () => {
  const columns = { id: t.int(), born: t.boolean(), city: t.string(), total: t.decimal(10, 2) };
  const lake = await lakeWith(columns, "select id, id, born, 1.5 as totl, name from raw");
  expect(messagesOf((await lake.check()).errors)).toEqual([
    expect.stringContaining('two columns named "id"'),
    expect.stringContaining('no column "city", which is declared string'),
    expect.stringContaining('no column "total", which is declared decimal(10,2)'),
    expect.stringMatching(/"totl".*DECIMAL\(2,1\).*Did you mean "total"/),
    expect.stringMatching(/"name".*VARCHAR/),
    expect.stringContaining('"born" is declared boolean, and the query gives DATE'),
  ]);
  expect(await failure(lake)).toMatch(/^COLUMN_MISMATCH .*"id".*"city".*"total".*"totl".*"name"/s);
});

test("check warns of the columns that a * brings and the table drops, until they are left out", async () => {
  const { ok, warnings } = await (await lakeWith({ id: t.int() }, "from raw")).check();
  expect(ok).toBe(true);
  expect(messagesOf(warnings)).toEqual([
    expect.stringMatching(/"name" \(VARCHAR\), "born" \(DATE\).*dropped.*EXCLUDE/),
  ]);
  const mended = await lakeWith({ id: t.int() }, "select * exclude (name, born) from raw");
  expect(await mended.check()).toMatchObject({ ok: true, warnings: [] });
});
