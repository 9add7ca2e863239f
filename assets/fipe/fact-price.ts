import { gold, t } from "medallion";
import { eachMonth } from "./reference-months.js";
import { silverPrices } from "./silver-prices.js";

// Its keys are worked out, not looked up, so a new month or vehicle rebuilds no older partition.
export const factPrice = gold("fipe_fact_price", {
  description: "One price for each vehicle and month.",
  group: "fipe",
  deps: { prices: silverPrices },
  partitions: eachMonth,
  columns: {
    vehicle_key: t.string().describe("The row of gold.fipe_dim_vehicle."),
    month_key: t.int().describe("The row of gold.fipe_dim_month."),
    average_price: t.decimal(12, 2).describe("Brazilian reais."),
  },
  sql: "select vehicle_key, replace(month, '-', '')::int as month_key, average_price from prices",
});
