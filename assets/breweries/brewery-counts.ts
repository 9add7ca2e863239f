import { gold, t } from "medallion";
import { silverBreweries } from "./silver-breweries.js";

export const breweryCounts = gold("brewery_counts", {
  description: "How many breweries there are of each name and type in each city.",
  group: "breweries",
  deps: { breweries: silverBreweries },
  columns: {
    name: t.string().nullable().describe("The breweries' name."),
    brewery_type: t.string().nullable().describe("Such as micro, brewpub, large or closed."),
    state: t.string().nullable().describe("The state or province."),
    country: t.string().nullable().describe("The country's name."),
    city: t.string().nullable().describe("The city."),
    brewery_count: t.bigint().describe("The number of breweries."),
    ts_loadtimestamp_gold: t.timestamp().volatile().describe("When the row was written."),
  },
  sql: `
    select name, brewery_type, state, country, city, count(*) as brewery_count, now() as ts_loadtimestamp_gold
    from breweries
    group by name, brewery_type, state, country, city`,
});
