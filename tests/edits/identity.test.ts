import { t } from "medallion";
import { describe, expect, test } from "vitest";
import { build, cells, failure, ID, ID_VALUE, ids, run, statusOf } from "../support/projects.js";
import { vendor } from "./support.js";

const ACCEPT = { select: "bronze.a", acceptLoss: true };

describe.each(["merge", "replace", "history"])("a %s whose key gains a column", (mode) => {
  const wider = { columns: ID_VALUE, write: { [mode]: ["id", "value"] } };
  const PRESENT = `select concat(id, value) from bronze.a ${mode === "history" ? "where valid_to is null" : ""}`;

  test("is refused until a load under the old key has filled it", async () => {
    const source = await vendor({ write: { [mode]: ["id"] } });
    source.rows = ids(1, 2);
    await build(await source.open());
    source.rows = [{ id: 1, value: "x" }];
    expect(await failure(await source.open(wider))).toMatch(/^ROWS_AT_RISK .*"value".*null in 2 .*the old key/);
    await build(await source.open({ columns: ID_VALUE }));
    expect(await failure(await source.open(wider))).toMatch(/^ROWS_AT_RISK .*null in 1 /);

    source.rows = [...source.rows, { id: 2, value: "y" }];
    await build(await source.open({ columns: ID_VALUE }));
    const lake = await source.open(wider);
    await build(lake, { force: true });
    expect(await cells(lake, PRESENT)).toEqual(["1x", "2y"]);
  });

  test("keeps its rows if the loss is accepted", async () => {
    const source = await vendor({ write: { [mode]: ["id"] } });
    source.rows = ids(1, 2);
    await build(await source.open());
    const lake = await source.open(wider);
    await build(lake, ACCEPT);
    expect([await cells(lake, PRESENT), await run(lake)]).toEqual([["1", "2"], {}]);
  });
});

test("a key may gain a column whose nulls came from the source", async () => {
  const source = await vendor({ columns: ID_VALUE, write: { merge: ["id"] } });
  source.rows = ids(1, 2);
  await build(await source.open());
  expect(await run(await source.open({ write: { merge: ["id", "value"] } }))).toEqual({ "bronze.a": "unchanged" });
});

test("a key whose name passes to a new column is refused", async () => {
  const source = await vendor({ write: { merge: ["id"] } });
  source.rows = ids(1, 2);
  await build(await source.open());
  const columns = { old_id: t.int().renamedFrom("id"), id: t.string().nullable() };
  expect(await failure(await source.open({ columns }))).toMatch(/^ROWS_AT_RISK .*id: null/);
});

describe("a float that becomes a double", () => {
  const edited = async (write, before, after) => {
    const source = await vendor({ write, columns: { ...ID, ...before } });
    source.rows = [{ id: 1, x: before.x === ROUNDED ? [{ y: 0.1 }] : 0.1 }];
    await build(await source.open());
    return source.open({ columns: { ...ID, ...after } });
  };
  const ROUNDED = t.array(t.struct({ y: t.float() }));

  test.each([
    ["append-new", t.float(), { x: t.double() }],
    ["append-new", t.float(), { z: t.double().renamedFrom("x") }],
    ["append-new", ROUNDED, { x: t.array(t.struct({ y: t.double() })) }],
    [{ replace: ["x"] }, t.float(), { x: t.double() }],
  ])("is refused where it tells rows apart: %j %#", async (write, x, after) => {
    const lake = await edited(write, { x }, after);
    expect(await failure(lake)).toMatch(/^ROWS_AT_RISK .*would no longer match/);
    await build(lake, ACCEPT);
    expect([await cells(lake, "select id from bronze.a"), await run(lake)]).toEqual([[1], {}]);
  });

  test.each([
    ["append", t.float(), t.double()],
    [{ merge: ["id"] }, t.float(), t.double()],
    ["append-new", t.float().volatile(), t.double().volatile()],
  ])("is migrated elsewhere: %j", async (write, before, after) => {
    const lake = await edited(write, { x: before }, { x: after });
    expect((await statusOf(lake, "bronze.a")).edit.result).toBe("migrate");
  });
});
