// What a server's own settings, and an asset's declared types, do to the rows.
import { bronze, daily, database, t } from "medallion";
import { describe, expect, it } from "vitest";
import { products, useServer } from "../../support/databases.js";
import { openLake } from "../../support/lake.js";
import { build } from "./fixtures.js";

const copy = (name, url, table, columns, options = {}, more = {}) =>
  bronze(name, { columns, from: database(url).table(table, { schema: "Sales", ...options }), ...more });

const errorsOf = async (lake) => (await lake.materialize()).steps.map((step) => step.error?.message);

for (const { product, present } of products().filter(({ product }) => product !== "SQL Server")) {
  describe.runIf(present)(product, () => {
    const fresh = useServer(product);

    it("reads the small numbers and JSON, under names with punctuation", async () => {
      const { url, run } = await fresh();
      await run(`create table "Sales".n ("Order ID" smallint, "a.b (c)" double precision, doc text, gone text)`);
      await run(`insert into "Sales".n values (300, 0.1, '{"a": 1.10}', null)`);
      const numbers = { "Order ID": t.smallint(), "a.b (c)": t.float() };
      const lake = await openLake([
        copy("lines", url, "n", numbers),
        copy("rows", url, "n", { ...numbers, doc: t.json() }),
      ]);
      await build(lake);
      expect(await lake.query(`from bronze.lines natural join bronze."rows"`)).toEqual([
        { "Order ID": 300, "a.b (c)": Math.fround(0.1), doc: '{"a": 1.10}' },
      ]);
      const misfits = [{ "Order ID": t.tinyint() }, { gone: t.json() }];
      const refused = await openLake(misfits.map((columns, at) => copy(`m${at}`, url, "n", columns)));
      expect(await errorsOf(refused)).toEqual([expect.stringContaining("300"), expect.stringContaining("is required")]);
    });

    it("takes a declared type that fits, and refuses a value that it would change", async () => {
      const { url, run } = await fresh();
      await run(`create table "Sales".n (id int, price numeric(30,2), whole numeric(20,0), flag int, big bigint)`);
      await run(`insert into "Sales".n values (7, 19.99, 12, 1, 9007199254740993), (8, 20, 0, 0, 2)`);
      const lake = await openLake([
        copy("fits", url, "n", { id: t.string(), price: t.double(), whole: t.bigint(), flag: t.boolean() }),
      ]);
      await build(lake);
      expect(await lake.query("from bronze.fits order by id")).toEqual([
        { id: "7", price: 19.99, whole: "12", flag: true },
        { id: "8", price: 20, whole: "0", flag: false },
      ]);
      const misfits = {
        "9007199254740993": { big: t.double() },
        "19.99": { price: t.bigint() },
        "7": { id: t.boolean() },
      };
      for (const [value, columns] of Object.entries(misfits)) {
        expect(await errorsOf(await openLake([copy("misfit", url, "n", columns)]))).toEqual([
          expect.stringContaining(value),
        ]);
      }
    });

    if (product === "SQLite") return;

    it("evaluates views and filters in the server's zone, which moves no value and no bound", async () => {
      const { url, run } = await fresh();
      const [instant, zoneless] = product === "MariaDB" ? ["timestamp(3)", "datetime"] : ["timestamptz", "timestamp"];
      await run(`create table "Sales".sale (id int, paid ${instant} null, noted ${zoneless})`);
      // The server is 5:45 ahead of UTC.
      await run(`insert into "Sales".sale values
        (1, '2024-01-02 05:44:59.5', '2024-01-01 23:59:59'), (2, '2024-01-02 05:45:00', '2024-01-02 00:00:00')`);
      await run(`create view "Sales".days as select id, cast(paid as date) as sold, paid from "Sales".sale`);
      const filters = [
        "paid >= :partition_start and :partition_end > paid",
        "paid >= :partition_start_utc and paid < :partition_end_utc",
        "paid between :partition_start and :partition_end and paid <> :partition_end",
        "noted >= :partition_start and noted < :partition_end",
      ];
      const partitions = daily({ column: "day", start: "2024-01-01", end: "2024-01-03" });
      const lake = await openLake([
        copy("days", url, "days", { id: t.int(), sold: t.date(), paid: t.timestamp() }),
        copy("filtered", url, "sale", { id: t.int() }, { filter: "paid >= '2024-01-02'" }),
        ...filters.map((filter, at) => copy(`p${at}`, url, "sale", { id: t.int() }, { filter }, { partitions })),
      ]);
      await build(lake);
      expect(await lake.query("from bronze.days order by id")).toEqual([
        { id: 1, sold: "2024-01-02", paid: "2024-01-01T23:59:59.500000Z" },
        { id: 2, sold: "2024-01-02", paid: "2024-01-02T00:00:00.000000Z" },
      ]);
      expect(await lake.query("from bronze.filtered order by id")).toEqual([{ id: 1 }, { id: 2 }]);
      for (const at of filters.keys()) {
        expect(await lake.query(`select id, day::text as day from bronze.p${at} order by id`), filters[at]).toEqual([
          { id: 1, day: "2024-01-01" },
          { id: 2, day: "2024-01-02" },
        ]);
      }
    });

    if (product !== "PostgreSQL") return;

    it("gives arrays as arrays, and instants inside text in UTC", async () => {
      const { url, run } = await fresh();
      await run(`create table "Sales".a as select array['a,b', 'NULL', null, '"\\', '', '{'] as words,
        '{{1,2},{3,4}}'::int[] as grid, array['2024-01-01 00:00Z'::timestamptz] as times,
        tstzrange('1900-01-01 00:00Z', null) as span`);
      const columns = { words: t.array(t.string().nullable()), grid: t.array(t.array(t.bigint())) };
      const lake = await openLake([
        copy("a", url, "a", { ...columns, times: t.array(t.timestamp()), span: t.string() }),
      ]);
      await build(lake);
      expect(await lake.query("from bronze.a")).toEqual([
        {
          words: ["a,b", "NULL", null, '"\\', "", "{"],
          grid: [
            ["1", "2"],
            ["3", "4"],
          ],
          times: ["2024-01-01T00:00:00.000000Z"],
          span: '["1900-01-01 00:00:00+00",)',
        },
      ]);
    });

    it("fails where row-level security hides rows, until the URL accepts that", async () => {
      const { url, run } = await fresh();
      await run(`create table "Sales".secret as select generate_series(1, 3) as id;
        create role reader login password 'x' in role pg_read_all_data;
        alter table "Sales".secret enable row level security; create policy one on "Sales".secret using (id = 1)`);
      const { port, pathname } = new URL(url);
      const open = (more) =>
        openLake([
          copy("secret", `postgres://reader:x@127.0.0.1${pathname}?port=${port}${more}`, "secret", { id: t.int() }),
        ]);
      expect(await errorsOf(await open(""))).toEqual([expect.stringMatching(/row-level security.*rowSecurity=true/)]);
      const lake = await open("&rowSecurity=true");
      await build(lake);
      expect(await lake.query("from bronze.secret")).toEqual([{ id: 1 }]);
    });
  });
}
