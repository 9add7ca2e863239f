import { bronze, daily, defineConfig, gold, monthly, silver, t, trailing, values } from "medallion";
import { describe, expect, test } from "vitest";
import { filesAt, openLake } from "../support/lake.js";
import { days, ID, ID_VALUE } from "../support/projects.js";

const base = { columns: ID, sql: "select 1 as id" };
const a = bronze("a", { columns: ID_VALUE, run: () => expect.unreachable() });

test.each([
  [{ sql: undefined }, "exactly one of"],
  [{ run: () => [] }, "sql and run"],
  [{ sql: "select 1; select 2" }, "one query"],
  [{ sql: "select $limit" }, "not in params"],
  [{ sql: "select $partition" }, "needs partitions"],
  [{ partitons: days() }, 'Did you mean "partitions"'],
  [{ columns: {} }, "at least one"],
  [{ columns: { id: t.int } }, "with the parentheses"],
  [{ columns: { id: t.int(), ID: t.int() } }, "two columns"],
  [{ columns: { "a\nb": t.int() } }, "cannot be named"],
  [{ columns: { _raw: t.int() } }, "reserved"],
  [{ columns: { ...ID, day: t.date() }, partitions: days() }, "partition column"],
  [{ write: "upsert" }, "write cannot be"],
  [{ write: { merge: ["idd"] } }, 'Did you mean "id"'],
  [{ partitionBy: ["id"] }, "at least one column"],
  [{ checks: { x: { unique: ["idd"] } } }, 'Did you mean "id"'],
  [{ checks: { x: { minRows: 1, otherwise: "quarantine" } } }, "no rows to quarantine"],
  [{ checks: { x: { expect: "true", maxQuarantined: 0.1 } } }, "needs otherwise"],
  [{ checks: { x: { references: { column: "id", in: "a", key: "id" } } } }, "not in deps"],
  [{ deps: { self: a } }, "taken"],
  [{ freshness: { maxAge: "soon" } }, "duration"],
  [{ freshness: { by: "0 6 * *" } }, "cron"],
  [{ sql: undefined, external: "x", write: "append" }, "only read"],
])("a wrong declaration is refused at load: %#", (options, words) => {
  expect(() => silver("b", { ...base, ...options })).toThrow(
    expect.objectContaining({ code: "DEFINITION_INVALID", asset: "silver.b", message: expect.stringContaining(words) }),
  );
});

test.each([
  [() => gold("b", { ...base, deps: { a } }), "LAYER_ORDER"],
  [() => bronze("b", { ...base, deps: { c: silver("c", base) } }), "LAYER_ORDER"],
  [() => silver("b", { ...base, deps: { c: gold("c", base) } }), "LAYER_ORDER"],
  [() => silver("../b", base), "DEFINITION_INVALID"],
  [() => t.decimal(39, 0), "DEFINITION_INVALID"],
  [() => daily({ column: "day", start: "2024-02-30" }), "DEFINITION_INVALID"],
  [() => daily({ column: "day", start: "2024-01-01", timezone: "Mars/Base" }), "DEFINITION_INVALID"],
  [() => values({ column: "key", keys: ["a", "a"] }), "DEFINITION_INVALID"],
  [() => trailing(a, 1), "DEFINITION_INVALID"],
  [() => defineConfig({ assets: [], lak: "x" }), "CONFIG_INVALID"],
  [() => openLake([bronze("b", base), bronze("B", base)]), "DEFINITION_INVALID"],
])("so is a wrong layer, name, type, partition or config: %#", async (declare, code) => {
  await expect((async () => declare())()).rejects.toMatchObject({ code });
});

describe("check", () => {
  const report = async (options) => {
    const lake = await openLake([silver("b", { deps: { a }, columns: ID, sql: "select id from a", ...options })]);
    const { errors, warnings } = await lake.check();
    expect(await filesAt(lake.path).list("")).toEqual([]);
    return [...errors, ...warnings].map(({ code = "warning", message }) => `${code} ${message}`).join("\n");
  };

  test.each([
    [{}, /^$/],
    [{ columns: ID_VALUE, sql: "select count(*) as id, null as value from self" }, /^$/],
    [{ columns: { at: t.date().nullable() }, sql: "select null as at" }, /^$/],
    [{ params: { n: t.int() }, sql: "select $n as id" }, /^$/],
    [{ sql: "select idd from a" }, /SQL_INVALID silver.b.*idd/],
    [{ sql: "select id from aa" }, /SQL_INVALID silver.b.*aa/],
    [{ sql: "select value as id from a" }, /COLUMN_MISMATCH .*declared int.*VARCHAR/],
    [{ sql: "select [id] as id from a" }, /COLUMN_MISMATCH/],
    [{ checks: { x: { expect: "idd > 0" } } }, /SQL_INVALID .*check "x"/],
    [{ partitions: days() }, /warning .*copies their rows/],
    [{ partitions: days(), sql: "select id from a where value = $partition" }, /^$/],
  ])("%j", async (options, found) => expect(await report(options)).toMatch(found));

  test("warns of days that read a month whole", async () => {
    const months = bronze("months", { ...base, partitions: monthly({ column: "month", start: "2024-01" }) });
    expect(await report({ deps: { a: months }, partitions: days() })).toContain("$partition_start");
  });
});
