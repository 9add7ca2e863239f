import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { cli, tempFolder } from "../support/lake.js";

const FIXTURE = join(root, "tests/fixtures/format-1");

/** A copy of the project and its lake, somewhere other than where they were written. */
function copy() {
  const folder = tempFolder();
  cpSync(FIXTURE, folder, { recursive: true });
  const medallion = async (...args: string[]) => (await cli(folder, [...args, "--json"])).json();
  return { folder, medallion };
}

function contents(folder: string) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), "latin1")]));
}

const standing = ({ assets }) =>
  Object.fromEntries(assets.map(({ key, state, rows, olderCode }) => [key, [state, rows, olderCode]]));

const AS_WRITTEN = {
  "bronze.cargo": ["current", 6, 0],
  "bronze.logbook": ["missing", 0, 0],
  "bronze.ports": ["current", 2, 0],
  "bronze.ships": ["current", 3, 0],
  "bronze.sightings": ["current", 4, 0],
  "bronze.tides": ["current", 2, 0],
  "silver.berths": ["current", 2, 0],
  "silver.moorings": ["current", 4, 0],
  "silver.names": ["current", 4, 0],
  "silver.weighed": ["current", 3, 0],
  "gold.tonnage": ["current", 3, 0],
};

describe("a lake of format 1", () => {
  test("is current, by its summaries and by its logs alone", async () => {
    const { folder, medallion } = copy();
    expect(standing(await medallion("status"))).toEqual(AS_WRITTEN);
    for (const key of Object.keys(AS_WRITTEN))
      rmSync(join(folder, "lake", ...key.split("."), "_medallion/ledger.json"), { force: true });
    expect(standing(await medallion("status"))).toEqual(AS_WRITTEN);
  });

  test("is still current after optimize and vacuum", async () => {
    const { folder, medallion } = copy();
    expect((await cli(folder, ["optimize"])).stdout).toMatch(/^bronze\.sightings\t2 files \(1\.42 kB\) into 1$/m);
    const { stdout } = await cli(folder, ["vacuum", "--retention", "0s", "--force"]);
    expect(stdout).toMatch(/^bronze\.tides\t0 data files and 52 log files .*; reads from version 51$/m);
    expect(standing(await medallion("status"))).toEqual(AS_WRITTEN);
  });

  test("resumes its checkpoint, goes on in each write mode, and keeps its rows and runs", async () => {
    const { medallion } = copy();
    const { steps } = await medallion("materialize", "--param", "batch=2");
    expect(steps.map(({ asset, outcome, rows }) => `${asset} ${outcome} ${rows}`).sort()).toEqual([
      "bronze.logbook written 3",
      "bronze.ships written 4",
      "bronze.sightings written 5",
      "silver.moorings written 5",
      "silver.names written 5",
    ]);
    const [row] = await medallion(
      "query",
      `select (select list(page order by page) from bronze.logbook) as pages,
        (select list(tonnes order by day) from gold.tonnage) as tonnage,
        (select list(port order by valid_from) from silver.moorings where id = 2) as moorings,
        (select port from silver.names where name = 'Curlew') as port,
        (select (weighed_at, seals[1])::varchar from bronze.cargo where day = '2024-01-02' limit 1) as cargo,
        (select list(distinct _failed_checks[1] || tonnes) from quarantine.silver_weighed) as held,
        (select list(status order by started_at) from system.runs where id like '20261222T1051%') as runs`,
    );
    expect(row).toEqual({
      pages: [1, 2, 3],
      tonnage: ["12.50", "25.00", "25.00"],
      moorings: ["south", "north"],
      port: "east & west",
      cargo: "('2024-01-02 08:00:00', 9007199254740993)",
      held: ["positive-1.00"],
      runs: ["succeeded", "failed"],
    });
    const failed = await medallion("runs", "20261222T105148617-a7b901");
    expect(JSON.stringify(failed)).toContain("bronze.logbook: the logbook is closed");
  });
});

describe("a newer format is refused, and nothing is changed", () => {
  const raise = (path: string) => writeFileSync(path, readFileSync(path, "utf8").replace('"format":1', '"format":2'));

  test.each([
    ["a summary", "_medallion/ledger.json", [["status"], ["query", "from bronze.ships"], ["optimize"]]],
    [
      "a commit",
      "_delta_log/00000000000000000001.json",
      [
        ["materialize", "--force"],
        ["vacuum", "--retention", "0s", "--force"],
      ],
    ],
  ])("in %s", async (_, file, commands) => {
    const { folder, medallion } = copy();
    raise(join(folder, "lake/bronze/ships", file));
    const before = contents(join(folder, "lake"));
    for (const command of commands) expect((await medallion(...command)).error.code).toBe("FORMAT_TOO_NEW");
    expect(contents(join(folder, "lake"))).toEqual(before);
  });

  test("in a body's checkpoint", async () => {
    const { folder, medallion } = copy();
    const table = join(folder, "lake/bronze/logbook");
    raise(
      join(
        table,
        Object.keys(contents(table)).find((name) => name.endsWith("cursor.json")),
      ),
    );
    const before = contents(table);
    expect((await medallion("materialize", "bronze.logbook")).steps[0].error.code).toBe("FORMAT_TOO_NEW");
    expect(contents(table)).toEqual(before);
  });
});
