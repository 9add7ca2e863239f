import { bronze, t } from "medallion";
import { eachMonth } from "./reference-months.js";
import { byApi } from "./site/by-api.js";
import { byBrowser } from "./site/by-browser.js";
import { route } from "./site/settings.js";
import { walk } from "./site/walk.js";

/** Sorted, so that the same brands in another order are the same parameter. */
const brandsIn = (list = ""): string[] =>
  [...new Set(list.split(",").map((name) => name.trim()))].filter(Boolean).sort();

export const bronzePrices = bronze("fipe_prices", {
  description: "The result table of FIPE's site for each car, model year and fuel, as it is shown.",
  group: "fipe",
  partitions: eachMonth,
  params: {
    fipe_brands: t
      .array(t.string())
      .default(() => brandsIn(process.env.FIPE_BRANDS))
      .describe("The brands to scrape. With none, all are."),
  },
  columns: {
    reference_month: t.string().describe("Such as “agosto de 2024”."),
    fipe_code: t.string().describe("FIPE's code for the model."),
    brand: t.string().describe("The brand's name."),
    model: t.string().describe("The model's name, with any stray spaces."),
    manufacturing_year: t.string().describe("The model year and fuel, such as “1992 Gasolina” or “Zero KM Diesel”."),
    authentication: t.string().volatile().describe("The site's code for this query."),
    query_date: t.string().volatile().describe("When the site was asked, in words."),
    average_price: t.string().describe("Such as “R$ 11.302,00”."),
  },
  pool: "fipe_site",
  retries: 2,
  run: (context) =>
    route() === "api" ? walk(byApi(context), context) : byBrowser(context, (site) => walk(site, context)),
});
