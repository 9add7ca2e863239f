// Open Brewery DB's list and its counts.
import { Random } from "../random.js";
import { json, type Reply, serve, throttle } from "../server.js";
import type { StartStandIn } from "../stand-in.js";
import { type Brewery, readBreweries } from "./records.js";
import { sampleBreweries } from "./sample.js";

const SORT_FIELDS = ["id", "name", "brewery_type", "city", "state_province", "postal_code", "country"] as const;
const SUBSTRING_FILTERS = {
  by_city: "city",
  by_country: "country",
  by_name: "name",
  by_postal: "postal_code",
  by_state: "state_province",
} as const;

const invalid = (field: string, message: string): Reply => json({ message, errors: { [field]: [message] } }, 422);

function filtered(breweries: readonly Brewery[], query: URLSearchParams): Brewery[] {
  let kept = [...breweries];
  for (const [filter, field] of Object.entries(SUBSTRING_FILTERS)) {
    const part = query.get(filter)?.toLowerCase();
    if (part) kept = kept.filter((brewery) => brewery[field]?.toLowerCase().includes(part));
  }
  const types = query.get("by_type")?.split(",");
  return types ? kept.filter((brewery) => types.includes(brewery.brewery_type ?? "")) : kept;
}

function countBy(breweries: readonly Brewery[], field: keyof Brewery): Record<string, number> {
  const counts = new Map<string, number>();
  for (const key of breweries.map((brewery) => String(brewery[field] ?? "")).sort())
    counts.set(key, (counts.get(key) ?? 0) + 1);
  return Object.fromEntries(counts);
}

/** Rows that the sort does not tell apart come in another order on each page. Undefined if the sort is invalid. */
function sorted(breweries: readonly Brewery[], sort: string | null, page: number): Brewery[] | undefined {
  const random = new Random(`page ${page}`);
  const pivot = random.whole(0, breweries.length);
  const rows = [...breweries.slice(pivot), ...breweries.slice(0, pivot)];
  for (const term of sort?.split(",").reverse() ?? []) {
    const [name, direction = "asc"] = term.split(":");
    const field = SORT_FIELDS.find((known) => known === (name === "type" ? "brewery_type" : name));
    if (!field || !["asc", "desc"].includes(direction)) return undefined;
    const sign = direction === "asc" ? 1 : -1;
    rows.sort(
      (a, b) => sign * (Number((a[field] ?? "") > (b[field] ?? "")) - Number((a[field] ?? "") < (b[field] ?? ""))),
    );
  }
  return rows;
}

function answer(all: readonly Brewery[], { pathname, searchParams: query }: URL): Reply {
  const page = Number(query.get("page") ?? 1);
  const perPage = Number(query.get("per_page") ?? 50);
  if (!Number.isInteger(page) || page < 1) return invalid("page", "page must be a whole number, 1 or more.");
  if (!Number.isInteger(perPage) || perPage < 1 || perPage > 200)
    return invalid("per_page", "per_page must be from 1 to 200.");
  const breweries = filtered(all, query);

  if (pathname === "/v1/breweries/meta") {
    return json({
      total: breweries.length,
      by_state: countBy(breweries, "state_province"),
      by_country: countBy(breweries, "country"),
      by_type: countBy(breweries, "brewery_type"),
      page,
      per_page: perPage,
    });
  }
  if (pathname !== "/v1/breweries") return json({ message: "Not found." }, 404);
  const rows = sorted(breweries, query.get("sort"), page)?.slice((page - 1) * perPage, page * perPage);
  if (!rows) return invalid("sort", `sort takes field:asc or field:desc, over ${SORT_FIELDS.join(", ")}.`);
  return json(rows.map((brewery) => ({ ...brewery, state: brewery.state_province, street: brewery.address_1 })));
}

export const start: StartStandIn = async (contents) => {
  let batches = contents.kind === "sample" ? contents.advances + 1 : 0;
  const breweries =
    contents.kind === "data"
      ? await readBreweries(contents.folder)
      : Array.from({ length: batches }, (_, batch) => sampleBreweries(batch)).flat();
  const secondsOverLimit = throttle(120);
  const { url, close } = await serve((address) => {
    const wait = secondsOverLimit();
    return wait > 0
      ? json({ message: "Too many requests." }, 429, { "retry-after": String(wait) })
      : answer(breweries, address);
  });
  return {
    env: { BREWERIES_URL: url },
    async advance() {
      const opened = sampleBreweries(batches++);
      breweries.push(...opened);
      return `${opened.length} breweries opened.`;
    },
    close,
  };
};
