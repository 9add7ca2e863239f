import { output } from "medallion";
import { depreciation } from "./depreciation.js";

export const depreciationWorkbook = output("fipe_depreciation", {
  description: "The depreciation table as a workbook, with the steepest fall of the year first.",
  group: "fipe",
  deps: { depreciation },
  sql: "from depreciation order by year_change nulls last, vehicle_key",
  to: `${process.env.FIPE_EXPORTS || "exports"}/fipe_depreciation.xlsx`,
});
