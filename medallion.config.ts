import { defineConfig } from "medallion";
import { adventureWorksReport } from "./assets/adventureworks/report.js";
import { adventureWorks } from "./assets/adventureworks/sales.js";
import { breweryCounts } from "./assets/breweries/brewery-counts.js";
import { breweriesReport } from "./assets/breweries/report.js";
import { fipeReport } from "./assets/fipe/report.js";
import { fipeMonthly } from "./assets/fipe/schedule.js";
import { depreciationWorkbook } from "./assets/fipe/workbook.js";
import { superstoreCustomers } from "./assets/superstore/customers.js";
import { goldSales } from "./assets/superstore/gold-sales.js";
import { superstoreReport } from "./assets/superstore/report.js";
import { taxiReport } from "./assets/taxi/report.js";
import { tripsByVendorDate } from "./assets/taxi/trips-by-vendor-date.js";

export default defineConfig({
  // In this clone, `npm start` and the `medallion` command choose the lake themselves: see docs/examples.md.
  lake: "./lake",
  assets: [
    // The last assets of each pipeline: their dependencies come along.
    breweryCounts,
    tripsByVendorDate,
    depreciationWorkbook,
    goldSales,
    superstoreCustomers,
    adventureWorks,
  ],
  // Socrata counts a month among 38 million taxi trips to answer, which can take minutes.
  observeTimeout: "5m",
  pools: { fipe_site: { concurrency: 1 } },
  schedules: {
    fipe_monthly: fipeMonthly,
    adventureworks_daily: { cron: "0 6 * * *", timezone: "America/Sao_Paulo", select: "group:adventureworks" },
  },
  reports: {
    breweries: breweriesReport,
    taxi: taxiReport,
    fipe: fipeReport,
    superstore: superstoreReport,
    adventureworks: adventureWorksReport,
  },
});
