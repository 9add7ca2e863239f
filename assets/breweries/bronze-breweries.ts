import { bronze, http, t } from "medallion";
import { addressIn } from "../address.js";

const api = http({ baseUrl: addressIn("BREWERIES_URL"), rateLimit: { requests: 120, per: "1m" } });

const text = (description: string) => t.string().nullable().describe(description);

const columns = {
  id: text("Open Brewery DB's identifier."),
  name: text("The brewery's name."),
  brewery_type: text("Such as micro, brewpub, large or closed."),
  address_1: text("The first line of the address."),
  address_2: text("The second line of the address."),
  address_3: text("The third line of the address."),
  city: text("The city."),
  state_province: text("The state or province."),
  postal_code: text("The postal code, as it was entered."),
  country: text("The country's name."),
  longitude: t.double().nullable().describe("Degrees east."),
  latitude: t.double().nullable().describe("Degrees north."),
  phone: text("The phone number, as it was entered."),
  website_url: text("The address of its website."),
  state: text("A copy of state_province."),
  street: text("A copy of address_1."),
};

type Coordinate = "longitude" | "latitude";
type Brewery = Record<Exclude<keyof typeof columns, Coordinate>, string | null> & Record<Coordinate, number | null>;

export const bronzeBreweries = bronze("breweries", {
  description: "Every brewery in Open Brewery DB, as its API gives it.",
  group: "breweries",
  params: {
    per_page: t.int().default(200).describe("Breweries in each request, up to 200."),
    total_pages: t.int().nullable().default(null).describe("Stops after this many pages. By default all are read."),
  },
  columns,

  // The counts show a brewery that came or went, but not a corrected phone number. `freshness` catches those.
  observe: (context) => api.json(context, "/v1/breweries/meta"),
  freshness: { maxAge: "7d" },

  async *run(context) {
    const { per_page, total_pages } = context.params;
    if (total_pages !== null && total_pages < 1) throw new Error("total_pages has to be 1 or more.");
    const { total } = await api.json<{ total: number }>(context, "/v1/breweries/meta");
    let pages = 0;
    let rows = 0;
    // Names repeat, so only a sort by id is stable from page to page.
    const request = { query: { per_page, sort: "id:asc" }, paging: { page: "page" } };
    for await (const page of api.pages<Brewery>(context, "/v1/breweries", request)) {
      yield page;
      rows += page.length;
      if (++pages === total_pages) return;
    }
    // The service caches its count and its pages apart, so they may differ by a few.
    if (rows < total * 0.99) throw new Error(`The pages ended after ${rows} of ${total} breweries. Try again later.`);
  },
});
