import { existsSync } from "node:fs";
import { DatabaseSync } from "@photostructure/sqlite";
import { bronze, database, output, t } from "medallion";
import { onTestFinished } from "vitest";
import type { TestDatabase } from "../../support/databases.js";
import { openLake, tempFolder } from "../../support/lake.js";

/** An output needs a dependency, though the queries of these tests make their own rows. */
export const seed = bronze("seed", { columns: { n: t.int() }, sql: "select 1 as n" });

/** A test's database, in which `run` gives rows and names need no schema. */
async function inOwnSchema(db: TestDatabase): Promise<TestDatabase["run"]> {
  if (db.product === "MariaDB") await db.run("use Sales");
  if (db.product !== "SQLite") return db.run;
  const client = new DatabaseSync(db.url.slice("sqlite:".length));
  onTestFinished(() => client.close());
  return async (sql) => client.prepare(sql).all();
}

/** One lake and one database, with an output whose declaration each call may edit. */
export async function writingTo(db: TestDatabase) {
  const run = await inOwnSchema(db);
  const folder = tempFolder();
  const open = (sql, { name = "sales", table = "sales", url = db.url, partitions = undefined, ...into } = {}) =>
    openLake([seed, output(name, { deps: { seed }, sql, partitions, to: database(url).into(table, into) })], {
      lake: folder,
    });
  return {
    ...db,
    run,
    open,
    /** Gives the first error as `CODE message`, or "written". */
    async write(sql, options = {}, runOptions = {}) {
      const { steps } = await (await open(sql, options)).materialize(runOptions);
      const error = steps.find((step) => step.error)?.error;
      return error ? `${error.code} ${error.message}` : [...new Set(steps.map(({ outcome }) => outcome))].join();
    },
    rows: async (sql = "select * from sales order by 1, 2") =>
      ((await run(sql)) as object[]).map((row) => Object.values(row).map(String).join("|")),
  };
}

/** Holds up a write to `sales` once it has deleted the old rows and before it commits. */
export async function holdWrites({ product, url, run }: TestDatabase) {
  const count = async (sql) => ((await run(sql)) as object[]).length > 0;
  if (product === "SQLite") {
    await run("begin");
    await run("select * from sales");
    return { isHeld: async () => existsSync(`${url.slice("sqlite:".length)}-journal`), release: () => run("commit") };
  }
  if (product === "MariaDB") {
    await run("create trigger hold before insert on sales for each row set @held = get_lock('hold', 100)");
    await run("do get_lock('hold', 0)");
    return {
      isHeld: () => count("select 1 from information_schema.processlist where state = 'User lock'"),
      release: () => run("do release_lock('hold')"),
    };
  }
  await run(`create function hold() returns trigger language plpgsql as 'begin perform pg_advisory_xact_lock(1); return new; end';
    create trigger hold before insert on sales for each row execute function hold(); select pg_advisory_lock(1)`);
  return {
    isHeld: () => count("select 1 from pg_locks where not granted"),
    release: () => run("select pg_advisory_unlock(1)"),
  };
}
