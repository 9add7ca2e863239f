import { bronze, t } from "medallion";
import { expect, test } from "vitest";
import { openLake, tempLake } from "../support/lake.js";
import { build, cells, failure } from "../support/projects.js";
import { describePython, script } from "./support.js";

const giving = (rows) => `def run(context):\n    return ${JSON.stringify(rows)}\n`;

/** Opens one lake again and again, each time with other options and other rows to load. */
async function editable() {
  const [path, { run, edit }] = [await tempLake(), script(giving([]))];
  return (options, rows) => {
    edit(giving(rows));
    return openLake([bronze("a", { run, ...options })], { lake: path });
  };
}

describePython("an edit to a Python asset that declares no columns", () => {
  test("does not bring a history's deleted rows back in a merge", async () => {
    const open = await editable();
    const write = { history: ["id"], deleteMissing: true };
    await build(await open({ write }, [{ id: 1 }, { id: 2 }]));
    await build(await open({ write }, [{ id: 1 }]));
    const lake = await open({ write: { merge: ["id"] } }, [{ id: 1 }]);
    expect(await failure(lake)).toMatch(/^SCHEMA_CHANGED .*valid_to/);
    await build(lake, { select: "bronze.a", acceptLoss: true });
    expect(await cells(lake, "from bronze.a")).toEqual(["1"]);
  });

  test("is refused if an append-new had declared a volatile column", async () => {
    const open = await editable();
    const [write, rows] = ["append-new", [{ id: 1, seen: 1 }]];
    await build(await open({ write, columns: { id: t.int(), seen: t.int().volatile() } }, rows));
    expect(await failure(await open({ write }, rows))).toMatch(/^ROWS_AT_RISK .*no longer volatile/);
  });

  test("says how to add a column together with its check", async () => {
    const open = await editable();
    await build(await open({ write: "append" }, [{ id: 1 }]));
    const checked = { write: "append", checks: { positive: { expect: "n is null or n > 0" } } };
    const rows = [{ id: 2, n: 1 }];
    expect(await failure(await open(checked, rows))).toMatch(/^SQL_INVALID .*load it once without the check/s);
    await build(await open({ write: "append" }, rows), { force: true });
    await build(await open(checked, rows));
  });
});
