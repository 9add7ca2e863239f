import { readdirSync } from "node:fs";
import { join } from "node:path";
import { bronze } from "medallion";
import { describe, expect, test, vi } from "vitest";
import { cli, filesAt, namesAt, openLake, startCli, tempFolder, tempLake, writeFiles } from "../support/lake.js";
import { build, cells, days, ID, ids, run } from "../support/projects.js";

// A guard against hangs: one test here starts seventeen processes in turn.
vi.setConfig({ testTimeout: 900_000 });

/** Both tables append and quarantine, so a step that is lost or repeated shows in their rows. */
const CONFIG = `
import { existsSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { bronze, defineConfig, silver, t, values } from "medallion";
import "./hook.js";

const shape = { columns: { id: t.int() }, write: "append", partitions: values({ column: "part", keys: ["x", "y"] }) };
const a = bronze("a", {
  ...shape,
  checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
  observe: () => process.env.LOAD,
  async run() {
    const { LOAD, ME, PEER } = process.env;
    if (PEER) writeFileSync(ME, "");
    while (PEER && !existsSync(PEER)) await setTimeout(5);
    return [{ id: Number(LOAD) }, { id: -LOAD }];
  },
});
const b = silver("b", {
  ...shape,
  deps: { a },
  checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
  sql: "select max(id) as id from a union all select -max(id) from a",
});
export default defineConfig({ assets: [b] });
`;

/** Kills the process just before or just after its nth commit to an asset's or a quarantine's log. */
const HOOK = `
import { createRequire } from "node:module";
const { KILL, BINDING } = process.env;
if (KILL) {
  const [when, nth] = KILL.split(" ");
  const { Table, Bucket } = createRequire(import.meta.url)(BINDING);
  const [prototype, method] = process.env.TEST_STORE ? [Bucket.prototype, "create"] : [Table.prototype, "commit"];
  const commit = prototype[method];
  let count = 0;
  prototype[method] = async function (place, text, ...rest) {
    const isTheOne = /"entries"|"follows"/.test(text) && ++count === Number(nth);
    if (isTheOne && when === "before") process.kill(process.pid, "SIGKILL");
    const result = await commit.call(this, place, text, ...rest);
    if (isTheOne) process.kill(process.pid, "SIGKILL");
    return result;
  };
}
`;
const BINDING = join(import.meta.dirname, `../../dist/native/${process.platform}-${process.arch}.node`);

async function project() {
  const lake = await tempLake();
  return {
    lake,
    folder: tempFolder({ "medallion.config.ts": CONFIG, "hook.js": HOOK, ".env": `MEDALLION_LAKE=${lake}` }),
  };
}

/** Reads the Delta tables as they are stored: with no assets declared, no ledger fills in for the quarantine. */
async function expectLoads(path, loads) {
  const lake = await openLake([], { lake: path });
  const once = (sign) =>
    loads
      .map((load) => sign * load)
      .sort((a, b) => a - b)
      .flatMap((id) => [
        [id, "x"],
        [id, "y"],
      ]);
  for (const [table, sign] of [
    ["bronze.a", 1],
    ["silver.b", 1],
    ["quarantine.bronze_a", -1],
    ["quarantine.silver_b", -1],
  ]) {
    expect(await cells(lake, `select id, part from ${table}`), table).toEqual(once(sign));
  }
}

async function finish(folder, env) {
  const { status, stdout, stderr } = await cli(folder, ["materialize"], env);
  expect(status, stdout + stderr).toBe(0);
}

describe("kill -9", () => {
  test.each(["before 1", "after 1", "after 2"])("%s of a migration's commits loses no row", async (KILL) => {
    const config = (id, column) => `import { bronze, t, values } from "medallion";
      export default { assets: [bronze("a", {
        partitions: values({ column: "part", keys: ["x", "y"] }), write: "append", columns: { ${column}: ${id} },
        checks: { positive: { expect: "${column} > 0", otherwise: "quarantine" } },
        sql: "select unnest([1, -1]) as ${column}",
      })] };`;
    const { folder, lake } = await project();
    writeFiles(folder, { "medallion.config.ts": config("t.int()", "id") });
    await finish(folder, {});
    writeFiles(folder, {
      "medallion.config.ts": `import "./hook.js";\n${config('t.bigint().renamedFrom("id")', "n")}`,
    });
    expect((await cli(folder, ["materialize"], { KILL, BINDING })).status).toBeNull();
    await finish(folder, {});
    const stored = await openLake([], { lake });
    expect(await cells(stored, "select n from bronze.a union all select n from quarantine.bronze_a")).toEqual([
      "-1",
      "-1",
      "1",
      "1",
    ]);
  });

  test("on either side of each commit loses and doubles no row", async () => {
    const { folder, lake } = await project();
    const loads = [];
    // The first commit of a run is a table's, and the second its quarantine's. The first load creates them all.
    for (const KILL of ["after 1", "before 1", "before 2", "after 2", "before 3", "after 3", "before 4", "after 4"]) {
      const LOAD = String(loads.push(loads.length + 1));
      expect((await cli(folder, ["materialize"], { LOAD, KILL, BINDING })).status, KILL).toBeNull();
      if (LOAD === "1") {
        expect(await filesAt(lake).read("quarantine/bronze_a/_delta_log/00000000000000000000.json")).toBeUndefined();
        const sql = "select (select count(*) from bronze.a) as kept, count(*) as held from quarantine.bronze_a";
        const [{ kept, held }] = (await cli(folder, ["query", sql, "--json"])).json();
        expect([Number(kept) > 0, held]).toEqual([true, kept]);
      }
      await finish(folder, { LOAD });
    }
    await expectLoads(lake, loads);
  });

  test("over and over, as files are staged and moved, loses and doubles no row", async () => {
    const { folder, lake } = await project();
    const count = async () =>
      (process.env.TEST_STORE ? await namesAt(lake) : readdirSync(lake, { recursive: true })).length;
    for (const files of [1, 4, 8, 12, 20]) {
      const start = await count();
      const { child, ended } = startCli(folder, ["materialize"], { LOAD: "1" });
      const watcher = setInterval(async () => {
        try {
          if ((await count()) >= start + files) child.kill("SIGKILL");
        } catch {
          // A staging folder went while it was being listed.
        }
      }, 20);
      await ended.finally(() => clearInterval(watcher));
    }
    await finish(folder, { LOAD: "1" });
    await expectLoads(lake, [1]);
  });
});

test("two processes that both run the body publish it once, in a new table and in an old one", async () => {
  const { folder, lake } = await project();
  for (const LOAD of ["1", "2"]) {
    const names = [`first-${LOAD}`, `second-${LOAD}`];
    await Promise.all(names.map((ME, at) => finish(folder, { LOAD, ME, PEER: names[1 - at] })));
  }
  await expectLoads(lake, [1, 2]);
});

describe("racing writers", () => {
  /** Lakes on one folder, whose bodies all wait for one another. */
  async function racers(count, options) {
    let arrived = 0;
    const a = bronze("a", {
      columns: ID,
      ...options,
      async run() {
        const id = ++arrived;
        await expect.poll(() => arrived >= count, { timeout: 120_000, interval: 1 }).toBe(true);
        return ids(id, -id);
      },
      checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
    });
    const path = await tempLake();
    const lakes = await Promise.all(Array.from({ length: count }, () => openLake([a], { lake: path })));
    return { lakes, bodies: () => arrived };
  }

  test("for version 0 with one step: one wins, and the rest are done", async () => {
    const { lakes } = await racers(4, { write: "append" });
    const outcomes = await Promise.all(lakes.map(async (lake) => (await run(lake))["bronze.a"]));
    expect(outcomes.sort()).toEqual(["skipped", "skipped", "skipped", "written"]);
    const [id, ...more] = await cells(lakes[0], "from bronze.a");
    expect([more, await cells(lakes[0], "select id from quarantine.bronze_a")]).toEqual([[], [-id]]);
  });

  test("with unrelated partitions: all commit, and no body runs twice", async () => {
    const { lakes, bodies } = await racers(3, { partitions: days() });
    await Promise.all(lakes.map((lake, at) => build(lake, { partitions: `2024-01-0${at + 1}` })));
    expect(bodies()).toBe(3);
    expect(await cells(lakes[0], "select id from bronze.a")).toEqual([1, 2, 3]);
    expect(await cells(lakes[0], "select id from quarantine.bronze_a")).toEqual([-3, -2, -1]);
    expect(await cells(lakes[0], "select count(*) from system.runs")).toEqual(["3"]);
  });
});

test("a cancelled run publishes nothing of the step that it stopped", async () => {
  const controller = new AbortController();
  const a = bronze("a", {
    columns: ID,
    async *run() {
      yield { id: 1 };
      controller.abort();
      await new Promise(() => {});
    },
  });
  const lake = await openLake([a]);
  expect(await lake.materialize({ signal: controller.signal })).toMatchObject({ status: "cancelled" });
  expect((await lake.status()).assets).toMatchObject([{ state: "missing", version: null }]);
});
