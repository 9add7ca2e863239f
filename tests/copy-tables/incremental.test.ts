import { describe, expect, it } from "vitest";
import { build, copyOf, daysAgo, loadsOf, openCopy, row, statesOf } from "../sources/databases/fixtures.js";
import { products, sqliteDatabase, useServer } from "../support/databases.js";
import { openLake } from "../support/lake.js";

const RAW = "bronze.adw_sales_user";
const RECENT = [row("user", { filter: "updated >= :since" })];
const TABLE = 'create table "Sales"."user" (id int primary key, consented int, updated date null)';
const insert = (values: string) => `insert into "Sales"."user" values ${values}`;
const idsIn = async (lake, key = "silver.adw_sales_users") =>
  (await lake.query(`select id::int as id from ${key} order by id`)).map(({ id }) => id);
const errorsOf = async (lake) => (await lake.materialize()).steps.flatMap((step) => step.error ?? []);
const reopen = (lake, url, more = {}) => openLake([copyOf(url, RECENT, more)], { lake: lake.path });

async function usersWith(values: string, source = sqliteDatabase()) {
  await source.run(TABLE);
  await source.run(insert(values));
  return source;
}

for (const { product, present } of products()) {
  describe.runIf(present)(product, () => {
    const fresh = useServer(product);

    it("leaves out only the comparison with :since, and loads new rows whose cursor is null", async () => {
      const source = await usersWith("(1, 1, '2020-01-01'), (2, 0, '2020-01-01')", await fresh());
      const filters = [
        "(consented = 1 and updated >= :since)",
        "consented = 1 and updated between :since and '2999-01-01' or id = 99",
        "case when consented = 0 then 0 when updated < :since then 0 else 1 end = 1",
        "case when consented = 1 and updated > :since then 1 end = 1",
        "not (consented = 0 or :since > updated)",
        'id in (select id from "Sales"."user" where consented = 1 and (updated >= :since))',
      ].map((filter) =>
        product === "SQLite"
          ? filter.replace('"Sales".', "")
          : product === "MariaDB"
            ? filter.replaceAll('"', "`")
            : filter,
      );
      for (const filter of filters) {
        await source.run('delete from "Sales"."user" where id > 2');
        const lake = await openCopy(source.url, [row("user", { filter })]);
        await build(lake, { select: RAW });
        expect(await idsIn(lake, RAW), filter).toEqual([1]);
        await source.run(insert("(3, 1, null), (4, 0, null)"));
        await build(lake, { select: RAW });
        expect(await idsIn(lake, RAW), filter).toEqual([1, 3]);
        expect((await loadsOf(lake, "user")).map(({ movements }) => movements)).toEqual([1, 1]);
        expect((await statesOf(lake))[RAW]).toBe("current");
      }
    });

    if (product !== "MariaDB") return;

    it("quarantines a zero date, as its error advises", async () => {
      const { url } = await usersWith("(1, 1, '2020-01-01'), (2, 1, '0000-00-00')", await fresh());
      const [{ message }] = await errorsOf(await openCopy(url, RECENT));
      expect(message).toContain('onInvalid: "quarantine"');
      const lake = await openCopy(url, RECENT, { onInvalid: "quarantine" });
      expect((await build(lake))[RAW]).toMatchObject({ rows: 1, quarantined: 1 });
    });
  });
}

it("refuses a filter whose comparison with :since cannot be left out alone", async () => {
  const { url } = await usersWith("(1, 0, '2020-01-01')");
  const filter = "coalesce(consented = 1 and updated >= :since, 0)";
  const [{ message }] = await errorsOf(await openCopy(url, [row("user", { filter })]));
  expect(message).toContain("Join them with AND or OR");
});

it("refuses another database that lacks stored rows, and both ways on work", async () => {
  const test = await usersWith("(1, 1, '2020-01-01'), (900, 1, '2020-01-01')");
  const real = await usersWith("(1, 1, '2020-01-01'), (2, 1, '2020-01-01')");
  for (const hasMoved of [false, true]) {
    const first = await openCopy(test.url, RECENT);
    await build(first);
    let lake = await reopen(first, real.url);
    const [{ code, message }] = await errorsOf(lake);
    expect([code, message]).toEqual(["ROWS_AT_RISK", expect.stringMatching(/lacks 1 of them.*--from-scratch/)]);
    expect(await idsIn(lake, RAW)).toEqual([1, 900]);
    if (hasMoved) lake = await reopen(first, real.url, { movedFrom: /movedFrom: "(.*)"/.exec(message)[1] });
    else await build(lake, { select: RAW, fromScratch: true });
    await build(lake);
    expect(await idsIn(lake)).toEqual(hasMoved ? [1, 2, 900] : [1, 2]);
    expect((await lake.materialize()).steps).toEqual([]);
  }
});

it("warns of deleted and late rows, until reconcile catches them", async () => {
  const source = await usersWith("(1, 1, '2020-01-01'), (2, 1, '2020-01-01')");
  const first = await openCopy(source.url, RECENT);
  await build(first, { params: { run_date: daysAgo(8) } });
  await source.run(`delete from "Sales"."user" where id = 1; ${insert("(3, 1, '2020-01-01')")}`);
  const patient = await reopen(first, source.url, { reconcile: "30d" });
  await build(patient);
  expect(await idsIn(patient)).toEqual([1, 2]);
  expect((await first.status()).assets[0].warnings).toEqual([expect.stringMatching(/deleted row.*reconcile/)]);

  const lake = await reopen(first, source.url, { reconcile: "7d" });
  expect((await build(lake))[RAW].changes).toEqual({ added: 1, updated: 0, removed: 1 });
  expect(await idsIn(lake)).toEqual([2, 3]);
  expect((await lake.status()).assets[0].warnings).toBeUndefined();
  expect((await lake.materialize()).steps).toEqual([]);
});

it("fails on a table whose staging name another has, and copies the other", async () => {
  const { url, run } = await usersWith("(1, 1, null)");
  await run('create table "Sales".users (id int)');
  const lake = await openCopy(url, [row("user"), row("users")]);
  expect((await errorsOf(lake)).map(({ message }) => message)).toEqual([
    expect.stringMatching(/Sales.users is not copied.*a name that Sales.user has/),
  ]);
  expect(await idsIn(lake)).toEqual([1]);
});
