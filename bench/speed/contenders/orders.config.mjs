import { bronze, database, defineConfig, t } from "medallion";

const { lake, input } = JSON.parse(process.env.BENCH_TASK ?? "");

const orders = bronze("orders", {
  columns: {
    id: t.bigint(),
    customer_id: t.int(),
    note: t.string().nullable(),
    total: t.decimal(12, 2).nullable(),
    weight: t.double().nullable(),
    paid: t.boolean().nullable(),
    due: t.date().nullable(),
    placed_at: t.timestampNtz().nullable(),
  },
  from: database(input).table("orders"),
});

export default defineConfig({ lake, assets: [orders], observeTimeout: "10m" });
