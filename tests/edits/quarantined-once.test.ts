import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { bronze, files, t } from "medallion";
import { expect, test } from "vitest";
import { openLake, tempFolder, tempLake } from "../support/lake.js";

/** Loads rows into one lake under any columns, and gives the number of rows in quarantine. */
async function loader() {
  const path = await tempLake();
  return async (columns, rows, options = {}) => {
    const orders = bronze("orders", {
      columns: { id: t.int(), ...columns },
      write: "append-new",
      onInvalid: "quarantine",
      run: () => rows.map((row) => ({ id: 1, ...row })),
    });
    const lake = await openLake([orders], { lake: path });
    expect((await lake.materialize({ refresh: true, ...options })).status).toBe("succeeded");
    return (await lake.query("from quarantine.bronze_orders")).length;
  };
}

test.each([
  ["renamed", { total: t.int().renamedFrom("amount") }, (value) => ({ total: value })],
  ["added", { amount: t.int(), note: t.string().nullable() }, (value) => ({ amount: value, note: "late" })],
])("a misfit that is sent again is set aside once, though a column was %s meanwhile", async (_, edited, rowOf) => {
  const load = await loader();
  expect(await load({ amount: t.int() }, [{ amount: 0.5 }])).toBe(1);
  expect(await load(edited, [rowOf(0.5)])).toBe(1);
  expect(await load(edited, [rowOf(1.5)])).toBe(2);
});

test("a misfit is set aside once after the declaration has forgotten its columns' old names", async () => {
  const load = await loader();
  expect(await load({ amount: t.int(), shop: t.int() }, [{ amount: 0.5, shop: 7 }])).toBe(1);
  const renamed = { total: t.int().renamedFrom("amount"), store: t.int().renamedFrom("shop") };
  expect(await load(renamed, [{ total: 0.5, store: 7 }])).toBe(1);
  expect(await load({ total: t.int(), store: t.int() }, [{ total: 0.5, store: 7 }])).toBe(1);
  const renamedAgain = { sum: t.int().renamedFrom("total") };
  expect(await load(renamedAgain, [{ sum: 0.5 }], { select: "bronze.orders", acceptLoss: true })).toBe(1);
  expect(await load(renamedAgain, [{ sum: 1.5 }])).toBe(2);
});

test("a misfit is set aside once, though it has moved to another line of its file", async () => {
  const path = join(tempFolder(), "orders.csv");
  const columns = { id: t.int(), amount: t.int() };
  const lake = await openLake([
    bronze("orders", { columns, write: "append-new", onInvalid: "quarantine", from: files(path) }),
  ]);
  async function load(...lines) {
    writeFileSync(path, ["id,amount", ...lines].join("\n"));
    expect((await lake.materialize()).status).toBe("succeeded");
    return (await lake.query("from quarantine.bronze_orders")).length;
  }
  expect(await load("1,many")).toBe(1);
  expect(await load("2,5", "1,many")).toBe(1);
  expect(await load("1,few", "2,5", "1,many")).toBe(2);
});
