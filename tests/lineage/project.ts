/** A shop whose lineage has a function, a join, a filter and an aggregate in it. */
export const shopConfig = (orderColumns = "amount: t.int(), state: t.string(),") => `
import { bronze, defineConfig, gold, silver, t } from "medallion";

const orders = bronze("orders", {
  columns: { id: t.int(), ${orderColumns} },
  run: () => [{ id: 1, amount: 5, state: "paid" }],
});
const notes = bronze("notes", { columns: { id: t.int(), note: t.string() }, sql: "select 1 as id, 'x' as note" });
const paid = silver("paid", {
  deps: { orders, notes },
  columns: { id: t.int(), cents: t.int(), note: t.string().nullable() },
  sql: "select id, amount * 100 as cents, note from orders left join notes using (id) where state = 'paid'",
});
const copied = silver("copied", { deps: { orders }, columns: { id: t.int(), amount: t.int() }, sql: "from orders" });
const ids = silver("ids", { deps: { orders }, columns: { id: t.int() }, sql: "select id from orders" });
const takings = gold("takings", {
  deps: { paid },
  columns: { total: t.bigint() },
  sql: "select sum(cents) as total from paid where cents > 0",
});
const scored = gold("scored", { deps: { paid }, columns: { score: t.int() }, run: () => [{ score: 1 }] });

export default defineConfig({ assets: [takings, scored, copied, ids] });
`;
