// One suite for every product that into() writes to.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { bronze, daily, database, monthly, output, t, values } from "medallion";
import { describe, expect, it, vi } from "vitest";
import { PASSWORD, products, useServer } from "../../support/databases.js";
import { namesAt, openLake, startCli, tempFolder } from "../../support/lake.js";
import { build } from "./fixtures.js";
import { holdWrites, seed, writingTo } from "./into-fixtures.js";

const TWO = "from (values (1, 'a'), (2, 'b')) v(id, name)";
const OTHER = "select 3 as id, 'c' as name";
const SCRATCH = { select: "output.sales", fromScratch: true };
const statusOf = async (lake) => (await lake.status()).assets.at(-1);

/** Each with its type, its SQL in DuckDB, and the value that reading the table back gives. */
const VALUES = [
  [t.bigint(), "-9223372036854775808", -(2n ** 63n)],
  [t.bigint(), "9007199254740993", 2n ** 53n + 1n],
  [t.decimal(38, 6), "-99999999999999999999999999999999.999999", "-99999999999999999999999999999999.999999"],
  [t.decimal(2, 2), "-0.05", "-0.05"],
  [t.double(), "0.1::double + 0.2::double", 0.1 + 0.2],
  [t.double(), "1.7976931348623157e308", Number.MAX_VALUE],
  [t.double(), "5e-324", 5e-324],
  [t.double(), "-9.999999999999999e-1", -(1 - 2 ** -53)],
  [t.float(), "1.2345678::float", Math.fround(1.2345678)],
  [t.date(), "date '0001-01-01'", "0001-01-01"],
  [t.timestampNtz(), "timestamp '9999-12-31 23:59:59.999999'", "9999-12-31T23:59:59.999999"],
  [t.binary(), "unhex('00275cff')", Uint8Array.of(0, 39, 92, 255)],
  [t.binary(), "''::blob", new Uint8Array()],
  ...["", "NULL", "\\N", "\\.", " a ", "007", "1e3", "'); drop table sales; --\\", '"é",\r\n\t😀?'].map((text) => [
    t.string(),
    `'${text.replaceAll("'", "''")}'`,
    text,
  ]),
] as const;

const NESTED = `{'a"': [1.5::double, null, 'nan', '-inf'], money: 12345678901234567890.123456789, small: 0.5::decimal(1, 1),
  seen: timestamptz '2024-01-31 05:00:00.0007+01', empty: []::int[], raw: '[1.0]'::json, m: map {1: {b: 'x'::blob}, 2: null}, text: 'a' || chr(0)}`;
const NESTED_JSON = String.raw`{"a\"":[1.5,null,"NaN","-Infinity"],"money":12345678901234567890.123456789,"small":0.5,"seen":"2024-01-31T04:00:00.000700Z","empty":[],"raw":[1.0],"m":{"1":{"b":"eA=="},"2":null},"text":"a\u0000"}`;

for (const { product, present } of products().filter(({ product }) => product !== "SQL Server")) {
  describe.runIf(present)(product, () => {
    const server = useServer(product);
    const fresh = async () => writingTo(await server());
    const byProduct = (postgres, mariadb, sqlite) =>
      ({ PostgreSQL: postgres, MariaDB: mariadb, SQLite: sqlite })[product];

    it("creates the table and replaces its rows, under a view, and is stale once it is dropped", async () => {
      const db = await fresh();
      expect(await db.write(TWO)).toBe("written");
      await db.run("create view names as select name from sales");
      expect(await db.write(TWO)).toBe("");
      expect(await db.write(OTHER)).toBe("written");
      expect(await db.rows("select * from names")).toEqual(["c"]);
      expect(await db.write(`${TWO} where false`)).toBe("written");
      expect(await db.rows()).toEqual([]);

      await db.run("drop view names");
      await db.run("drop table sales");
      const lake = await db.open(`${TWO} where false`);
      expect(JSON.stringify(await statusOf(lake))).toContain("the table sales was dropped");
      await build(lake);
      expect((await statusOf(lake)).state).toBe("current");
      const stored = (await namesAt(lake.path)).map((name) => readFileSync(join(lake.path, name), "latin1")).join();
      for (const secret of [PASSWORD, encodeURIComponent(PASSWORD)]) expect(stored).not.toContain(secret);
    });

    it("gives every value exactly", async () => {
      const db = await fresh();
      const columns = Object.fromEntries(VALUES.map(([type], at) => [`c${at}`, type.nullable()]));
      const sql = `select ${VALUES.map(([, value], at) => `${value} as c${at}`)} union all select ${VALUES.map(() => "null")}`;
      await build(
        await openLake([seed, output("odd", { deps: { seed }, columns, sql, to: database(db.url).into("odd") })]),
      );
      const back = bronze("back", { columns, from: database(db.url).table("odd") });
      const lake = await openLake([back]);
      await build(lake);
      const rows = (await lake.read(back)).map(Object.values);
      expect(rows).toEqual([VALUES.map(([, , value]) => value), VALUES.map(() => null)]);

      const instant = "timestamptz '2040-06-01 01:02:03.000004+02'";
      expect(
        await db.write(`select ${NESTED} as n, '{"b": 1.0, "a": 1e400}'::json as j, true as b, ${instant} as i`),
      ).toBe("written");
      const query = byProduct(
        "select n::text, j::text, b::int, to_char(i at time zone 'UTC', 'YYYY-MM-DD HH24:MI:SS.US') from sales",
        "select n, j, b, cast(i as char) from sales",
        "select n, j, b, datetime(i) || substr(i, 20, 7) from sales",
      );
      expect(await db.rows(query)).toEqual([`${NESTED_JSON}|{"b": 1.0, "a": 1e400}|1|2040-05-31 23:02:03.000004`]);
    });

    it("holds NaN, an infinity and a NUL exactly, or fails", async () => {
      const db = await fresh();
      for (const [value, read, expected] of [
        ["'nan'::double", "x", byProduct("NaN", /NaN in "x"/, /NaN in "x"/)],
        ["'-inf'::double", "x", byProduct("-Infinity", /an infinity/, "-Infinity")],
        ["'a' || chr(0) || 'b'", "hex(x)", byProduct(/a NUL character/, "610062", /a NUL character/)],
        ["'\\.'", "x", "\\."],
      ]) {
        const result = await db.write(`select ${value} as x`);
        if (typeof expected !== "string") expect(result).toMatch(new RegExp(`^VALUE_INVALID .*${expected.source}`));
        else expect([result, await db.rows(`select ${read} from sales`)]).toEqual(["written", [expected]]);
      }
    });

    it("keeps names as text, and refuses one that the server would cut", async () => {
      const db = await fresh();
      const table = "a\"b`c'd\\?; --.é";
      const quoted = `"${table.replaceAll('"', '""')}"`;
      for (const id of [1, 2])
        expect(await db.write(`select ${id} as "order", 'x' as "it's?"`, { table, merge: ["order"] })).toBe("written");
      expect(await db.rows(`select "order", "it's?" from ${quoted} order by 1`)).toEqual(["1|x", "2|x"]);
      const tooLong = byProduct(
        /65 bytes, and PostgreSQL allows 63/,
        /65 characters, and MySQL allows 64/,
        /^written$/,
      );
      expect(await db.write(TWO, { table: "t".repeat(65) })).toMatch(tooLong);
      expect(await db.write(`select 1 as ${"c".repeat(65)}`)).toMatch(tooLong);
    });

    it("replaces each partition's rows alone, all at once, and knows which a new table lacks", async () => {
      const db = await fresh();
      const partitions = values({ column: "shop", keys: ["a", "b", "c", "d"] });
      expect(await db.write("select 1 as id", { partitions })).toBe("written");
      expect(await db.write("select 2 as id", { partitions }, { partitions: ["b"] })).toBe("written");
      expect(await db.rows()).toEqual(["1|a", "1|c", "1|d", "2|b"]);

      const lake = await db.open("select 2 as id", { partitions });
      await build(lake);
      await db.run("drop table sales");
      await build(lake, { partitions: ["b"] });
      expect((await lake.materialize()).steps.map(({ partition }) => partition).sort()).toEqual(["a", "c", "d"]);
      expect(await db.rows()).toEqual(["2|a", "2|b", "2|c", "2|d"]);
    });

    it("does not double rows when the partitions change", async () => {
      const db = await fresh();
      const days = { partitions: daily({ column: "period", start: "2024-01-01", end: "2024-01-02" }) };
      const months = { partitions: monthly({ column: "period", start: "2024-01", end: "2024-02" }) };
      await db.write("select 1 as id", days);
      expect(await db.write("select 1 as id", months)).toMatch(/^SCHEMA_CHANGED .*not partitioned as.*--from-scratch/);
      expect(await db.write("select 1 as id", months, SCRATCH)).toBe("written");
      expect(await db.rows()).toEqual(["1|2024-01", "1|2024-02"]);
    });

    it("merges by exact keys, and refuses null and repeated ones", async () => {
      const db = await fresh();
      const merge = (rows, keys = ["code"]) => db.write(`from (values ${rows}) v(n, code)`, { merge: keys });
      await merge("(1, 'a'), (2, 'b')");
      expect(await merge("(3, 'A'), (4, 'a '), (5, 'b'), (6, 'á'), (1, 'a')")).toBe("written");
      expect(await merge("(7, 'x'), (7, null)")).toMatch(/^VALUE_INVALID .*1 row has a null in the merge key/);
      expect(await merge("(7, 'x'), (8, 'x')")).toMatch(/^DUPLICATE_KEY .*\(code\) = \(x\)/);
      expect(await merge("(7, 'x')", ["cod"])).toMatch(/^COLUMN_MISMATCH .*"cod"/);
      expect(await db.rows()).toEqual(["1|a", "3|A", "4|a ", "5|b", "6|á"]);
      expect(await merge("(1, 'a'), (1, 'b')", ["n", "code"])).toBe("written");
      expect(await merge("(9, 'b')")).toMatch(/^DUPLICATE_KEY .*already has several rows/);
      expect(await db.rows()).toEqual(["1|a", "1|b", "3|A", "4|a ", "5|b", "6|á"]);
    });

    it("refuses a table of someone else's or of another output, until it is told to take it", async () => {
      const db = await fresh();
      await db.run("create table sales (id int, name varchar(3), note varchar(9) default 'kept')");
      await db.run("insert into sales values (9, 'old', 'old')");
      expect(await db.write(TWO)).toMatch(/^ROWS_AT_RISK .*did not create it.*takeOver: true/);
      expect(await db.rows()).toEqual(["9|old|old"]);
      expect(await db.write(TWO, { takeOver: true })).toBe("written");
      expect(await db.write(TWO)).toBe("");
      expect(await db.write(OTHER)).toBe("written");
      expect(await db.rows()).toEqual(["3|c|kept"]);
      expect(await db.write(TWO, { name: "rival" })).toMatch(/^ROWS_AT_RISK .*is written by output.sales/);
      expect(await db.write(TWO, { name: "rival", takeOver: true })).toBe("written");
      expect((await statusOf(await db.open(OTHER))).state).toBe("stale");

      await db.run("create view seen as select * from sales");
      expect(await db.write(TWO, { table: "seen", takeOver: true })).toMatch(/^TABLE_UNSUPPORTED .*is a view/);
    });

    it("never lets a taken table round a value, join two keys or delete other tables' rows", async () => {
      const db = await fresh();
      if (product === "PostgreSQL")
        await db.run("create collation nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
      const code = byProduct("varchar(3) collate nocase", "varchar(3)", "text collate nocase");
      await db.run(
        `create table sales (code ${code} primary key, total decimal(30, 2), seen ${byProduct("timestamp(0)", "datetime", "text")})`,
      );
      const merge = (row) => db.write(`select ${row}`, { merge: ["code"], takeOver: true });
      expect(await merge("'a' as code, 1.250 as total")).toBe("written");
      expect(await merge("'A' as code, 2.0 as total")).toMatch(/^DATABASE_FAILED .*(unique|duplicate)/i);
      expect(await merge("'a' as code, 1234567890123456.789 as total")).toMatch(/^VALUE_INVALID .*a number/);
      expect(await merge("'a' as code, '1' as total")).toMatch(/^SCHEMA_CHANGED .*would not hold every string/);
      if (product !== "SQLite") {
        expect(await merge("'b   ' as code")).toMatch(/^VALUE_INVALID .*over 3 characters/);
        expect(await merge("'a' as code, timestamp '2024-01-01 00:00:00.5' as seen")).toMatch(
          /^VALUE_INVALID .*a time/,
        );
      }
      await db.run(`create table notes (code ${code}, foreign key (code) references sales (code) on delete cascade)`);
      expect(await db.write("select 'b' as code")).toMatch(/^ROWS_AT_RISK .*rows of notes/);
      expect(await db.rows()).toEqual(["a|1.25|null"]);
    });

    it("follows changed columns where it replaces every row, and else only adds them", async () => {
      const db = await fresh();
      await db.write("select 1 as id, 'a' as name, 1 as total, 1 as gone");
      await db.run("create view ids as select id from sales");
      await db.run("create index by_id on sales (id)");
      expect(await db.write("select 2 as id, 'b' as name, 1.5 as total, 7 as more")).toBe("written");
      expect([await db.rows(), await db.rows("select * from ids")]).toEqual([["2|b|1.5|7"], ["2"]]);
      await db.run(`drop index by_id ${byProduct("", "on sales", "")}`);

      const merge = ["id"];
      expect(await db.write("select 3 as id, 'c' as name, 2.5 as total, 8 as more, 9 as last", { merge })).toBe(
        "written",
      );
      const fewer = "select 4 as id, 'd' as name, 3.5 as total, 9 as last";
      expect(await db.write(fewer, { merge })).toMatch(/^SCHEMA_CHANGED .*no longer has the column "more"/);
      expect(await db.rows()).toEqual(["2|b|1.5|7|null", "3|c|2.5|8|9"]);
      await db.run("alter table sales drop column more");
      expect(await db.write(fewer, { merge })).toBe("written");
      expect(await db.rows()).toHaveLength(3);
      expect(await db.write("select 5 as id, 5 as name", { merge }, SCRATCH)).toBe("written");
      expect(await db.rows()).toEqual(["5|5"]);
    });

    it("shows the old rows during a write, and after it is cancelled or killed, and the next run mends it", async () => {
      const db = await fresh();
      await db.write(TWO);
      const lake = await db.open(OTHER);
      const hold = await holdWrites(db);
      const until = (isHeld) => vi.waitFor(async () => expect(await hold.isHeld()).toBe(isHeld), 60_000);
      const stop = new AbortController();
      const cancelled = lake.materialize({ signal: stop.signal });
      await until(true);
      expect(await db.rows()).toEqual(["1|a", "2|b"]);
      stop.abort();
      expect((await cancelled).status).toBe("cancelled");
      await until(false);

      const folder = tempFolder({
        "medallion.config.ts": `import { bronze, database, output, t } from "medallion";
          const seed = bronze("seed", { columns: { n: t.int() }, sql: "select 1 as n" });
          const to = database(process.env.SHOP_URL).into("sales");
          export default { lake: ${JSON.stringify(lake.path)}, assets: [seed, output("sales", { deps: { seed }, sql: "${OTHER}", to })] };`,
      });
      const { child, ended } = startCli(folder, ["materialize"], { SHOP_URL: db.url });
      await until(true);
      child.kill("SIGKILL");
      await ended;
      await hold.release();
      expect(await db.rows()).toEqual(["1|a", "2|b"]);
      expect(await db.write(OTHER)).toBe("written");
      expect(await db.rows()).toEqual(["3|c"]);
    });

    if (product === "SQLite") return;

    it("keeps grants and earlier snapshots, and stays current under another user and password", async () => {
      const db = await fresh();
      await db.write(TWO);
      const reader = byProduct("reader", "reader@'127.0.0.1'", "");
      await db.run(`create user ${reader} ${byProduct("password", "identified by", "")} 'another'`);
      await db.run(`grant select on sales to ${reader}`);
      await db.run(
        byProduct("begin isolation level repeatable read; select 1", "start transaction with consistent snapshot", ""),
      );
      await db.write(OTHER);
      expect(await db.rows()).toEqual(["1|a", "2|b"]);
      await db.run("commit");

      await db.write("select 1 as id");
      const url = Object.assign(new URL(db.url), { username: "reader", password: "another" }).href;
      const back = bronze("back", { columns: { id: t.int() }, from: database(url).table("sales") });
      await build(await openLake([back]));
      expect((await statusOf(await db.open("select 1 as id", { url }))).state).toBe("current");
      expect((await statusOf(await db.open("select 1 as id", { url: `${url}2` }))).state).toBe("stale");
    });

    it("fails, and keeps the old rows, when the server ends its connection", async () => {
      const db = await fresh();
      await db.write(TWO);
      const hold = await holdWrites(db);
      const writing = db.write(OTHER);
      await vi.waitFor(async () => expect(await hold.isHeld()).toBe(true), 60_000);
      const waiting = "select id from information_schema.processlist where state = 'User lock'";
      if (product === "MariaDB") await db.run(`kill ${await db.rows(waiting)}`);
      else await db.run("select pg_terminate_backend(pid) from pg_locks where not granted");
      expect(await writing).toMatch(/^DATABASE_FAILED/);
      await hold.release();
      expect(await db.rows()).toEqual(["1|a", "2|b"]);
    });

    it("sends more rows than fit in one message, and keeps none if the server refuses the last", async () => {
      const db = await fresh();
      expect(await db.write("select range as id from range(150001)")).toBe("written");
      await db.run("alter table sales add check (id <= 150000)");
      expect(await db.write("select range + 1 as id from range(150001)")).toMatch(/^DATABASE_FAILED .*constraint/i);
      expect(await db.rows("select count(*), sum(id) from sales")).toEqual(["150001|11250075000"]);
    });
  });
}

it("refuses SQL Server before it connects, and options that make no sense", async () => {
  const shop = database("mssql://sa:secret@127.0.0.1:1/shop");
  const { steps } = await (
    await openLake([seed, output("sales", { deps: { seed }, sql: TWO, to: shop.into("sales") })])
  ).materialize();
  expect(steps[1].error).toMatchObject({
    code: "TABLE_UNSUPPORTED",
    message: expect.stringContaining("not to SQL Server"),
  });
  expect(() => shop.into("")).toThrow("needs the name of a table");
  expect(() => shop.into("sales", { merge: [] })).toThrow("merge has to list");
});
