import { bronze, t } from "medallion";
import { expect, test } from "vitest";
import { openLake, tempLake } from "../support/lake.js";

test.each([
  ["renamed", { total: t.int().renamedFrom("amount") }, (value) => ({ total: value })],
  ["added", { amount: t.int(), note: t.string().nullable() }, (value) => ({ amount: value, note: "late" })],
])("a misfit that is sent again is set aside once, though a column was %s meanwhile", async (_, edited, rowOf) => {
  const path = await tempLake();
  async function load(columns, rows) {
    const orders = bronze("orders", {
      columns: { id: t.int(), ...columns },
      write: "append-new",
      onInvalid: "quarantine",
      run: () => rows.map((row) => ({ id: 1, ...row })),
    });
    const lake = await openLake([orders], { lake: path });
    expect((await lake.materialize({ refresh: true })).status).toBe("succeeded");
    return (await lake.query("from quarantine.bronze_orders")).length;
  }
  expect(await load({ amount: t.int() }, [{ amount: 0.5 }])).toBe(1);
  expect(await load(edited, [rowOf(0.5)])).toBe(1);
  expect(await load(edited, [rowOf(1.5)])).toBe(2);
});
