import { bronze, fromTable, t } from "medallion";
import { byApi } from "./site/by-api.js";
import { monthKey, type Site } from "./site/protocol.js";

async function monthsFrom(site: Site, first: string) {
  if (!/^\d{4}-(0[1-9]|1[0-2])$/.test(first)) throw new Error(`The first month is "${first}". Give one like 2024-08.`);
  const offered = await site.choices([]);
  if (!offered?.length) throw new Error("The site offers no month. Try again later.");
  return offered
    .map((month) => ({ month: monthKey(month), code: Number(month.code), label: month.name }))
    .filter(({ month }) => month >= first);
}

export const referenceMonths = bronze("fipe_reference_months", {
  description: "The months for which FIPE's site offers prices.",
  group: "fipe",
  params: {
    fipe_from: t
      .string()
      .default(() => process.env.FIPE_FROM || "2022-09")
      .describe("The first month to scrape. The site goes back to 2001-01."),
  },
  columns: {
    month: t.string().describe("Such as 2024-08."),
    code: t.int().describe("The site's number for the month. Old ones are out of order."),
    label: t.string().describe("The month as the site's dropdown shows it."),
  },
  checks: { one_row_a_month: { unique: ["month"] }, some_month: { minRows: 1 } },
  // One request is not worth a browser, whichever route the prices take.
  observe: (context) => monthsFrom(byApi(context, 1), context.params.fipe_from),
  run: (context) => monthsFrom(byApi(context), context.params.fipe_from),
});

export const eachMonth = fromTable({
  column: "month",
  description: "The reference month, such as 2024-08.",
  asset: referenceMonths,
  key: "month",
});
