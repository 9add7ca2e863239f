import { copyTables, database, t } from "medallion";
import { addressIn } from "../address.js";
import { salesTables } from "./tables.js";

export const adventureWorks = copyTables({
  from: database(addressIn("ADVENTUREWORKS_URL")),
  prefix: "adw",
  group: "adventureworks",
  tables: salesTables,
  transformations: {
    "Sales.Store": {
      columns: {
        annual_sales: t.bigint().nullable().describe("US dollars a year, from the store's survey."),
        specialty: t.string().nullable().describe("The kind of bicycle that it mostly sells, from the same survey."),
      },
      sql: `
        select *,
               nullif(regexp_extract(demographics, '<AnnualSales>([0-9]+)<', 1), '')::bigint as annual_sales,
               nullif(regexp_extract(demographics, '<Specialty>([^<]+)<', 1), '') as specialty
        from staged`,
    },
  },
});
