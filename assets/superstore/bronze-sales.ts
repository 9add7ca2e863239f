import { bronze, files, t } from "medallion";
import { addressIn } from "../address.js";
import { lineage, orderLine } from "./columns.js";

const asText = Object.fromEntries(
  Object.keys(orderLine).map((name) => [name, t.string().nullable().describe(`The file's ${name}, as written.`)]),
);

export const bronzeSales = bronze("superstore_sales", {
  description: "The rows of every download of the Superstore data set that differed from the one before.",
  group: "superstore",
  columns: {
    ...asText,
    ...lineage("The unpacked file in the landing folder."),
    year: t.int().describe("The year of the load, in UTC."),
    month: t.string().describe("The month of the load, as two digits."),
    day: t.string().describe("The day of the load, as two digits."),
  },
  partitionBy: ["year", "month", "day"],
  write: "append",
  from: files("kaggle:rohitsahoo/sales-forecasting", {
    kaggleUrl: addressIn("KAGGLE_URL"),
    pathColumn: "file_path",
    computed: {
      execution_datetime: "now()",
      year: "year(now())",
      month: "strftime(now(), '%m')",
      day: "strftime(now(), '%d')",
    },
  }),
});
