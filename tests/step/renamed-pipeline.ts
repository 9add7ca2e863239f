import { added, bronze, open, silver, t } from "medallion";
import { expect, onTestFinished } from "vitest";
import { tempLake } from "../support/lake.js";

export type Key = `${"bronze" | "silver"}.${string}`;

/** A source that gives each load once, an append of it with a quarantine, and a reader of its added rows. */
export async function pipeline() {
  const path = await tempLake();
  const source = { load: 1, calls: 0 };
  const declare = (key: Key, renamedFrom?: Key) => {
    const [layer, name] = key.split(".") as [string, string];
    const events = ((layer === "bronze" ? bronze : silver) as typeof bronze)(name, {
      columns: { id: t.int() },
      write: "append",
      checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
      observe: () => source.load,
      run: () => {
        source.calls++;
        return [{ id: source.load }, { id: -source.load }];
      },
      ...(renamedFrom && { renamedFrom }),
    });
    const seen = silver("seen", {
      deps: { events: added(events) },
      columns: { id: t.int() },
      write: "append",
      sql: "SELECT id FROM events",
    });
    return [events, seen];
  };
  const as = async (key: Key, renamedFrom?: Key, branch?: string) => {
    // A body's version covers the files on the call stack. The test's file declares other bronze assets, so it is kept off.
    await Promise.resolve();
    const lake = await open({ assets: declare(key, renamedFrom), lake: path }, { branch });
    onTestFinished(() => lake.close());
    const ids = async (table: string) =>
      (await lake.query(`SELECT id FROM ${table} ORDER BY abs(id)`)).map(({ id }) => id);
    const run = async (options = {}) => {
      const result = await lake.materialize({ observe: true, ...options });
      expect(result.steps.filter(({ error }) => error)).toEqual([]);
      return result;
    };
    return Object.assign(lake, { ids, run });
  };
  const old = await as("bronze.old");
  await old.run();
  source.load = 2;
  await old.run();
  return { path, source, as, old };
}
