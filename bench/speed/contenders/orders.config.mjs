import { bronze, database, defineConfig } from "medallion";
import { ORDER_COLUMNS } from "./order-columns.mjs";

const { lake, input } = JSON.parse(process.env.BENCH_TASK ?? "");

const orders = bronze("orders", {
  columns: ORDER_COLUMNS,
  from: database(input).table("orders"),
});

export default defineConfig({ lake, assets: [orders], observeTimeout: "10m" });
