import { gold } from "medallion";
import { lineage, orderLine } from "./columns.js";
import { silverSales } from "./silver-sales.js";

export const goldSales = gold("superstore_sales", {
  description: "Every order line that silver has held. A line that is corrected later is here in both versions.",
  group: "superstore",
  deps: { sales: silverSales },
  columns: { ...orderLine, ...lineage("The root of the silver table.") },
  write: "append-new",
  sql: "select * replace ($sales_location as file_path, now() as execution_datetime) from sales",
});
