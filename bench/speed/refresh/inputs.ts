import { made } from "../inputs.js";

export const LINES_IN_A_DAY = 10_000;
const DAYS_IN_A_FILE_OF_HISTORY = 100;
const CUSTOMERS = 200_000;
const PRODUCTS = 5000;
const CORRECTED = 1000;

/** Ids and times rise together, and the rest is scattered. One line in a thousand has no price. */
const lines = (ids: string, edition = 0): string => `select id,
    timestamp '1980-01-01' + to_milliseconds(id * ${86_400_000 / LINES_IN_A_DAY}) as sold_at,
    cast(hash(id, 1) % ${CUSTOMERS} as int) as customer_id, cast(hash(id * 3 + 1) % ${PRODUCTS} as int) as product_id,
    cast(1 + hash(id * 3 + 2) % 5 as int) as quantity,
    cast(if(hash(id * 3, ${edition}) % 1000 = 0, 0, 1 + hash(id * 5, ${edition}) % 20000) / 100 as decimal(10, 2)) as price
  from (${ids}) as ids(id)`;

export function daysFile(first: number, count = 1): Promise<string> {
  const ids = `from range(${first * LINES_IN_A_DAY}, ${(first + count) * LINES_IN_A_DAY})`;
  return made(`sales/days-${String(first).padStart(5, "0")}-${count}.parquet`, lines(ids));
}

export async function historyFiles(days: number): Promise<string[]> {
  const files: string[] = [];
  for (let first = 0; first < days; first += DAYS_IN_A_FILE_OF_HISTORY)
    files.push(await daysFile(first, Math.min(DAYS_IN_A_FILE_OF_HISTORY, days - first)));
  return files;
}

/** New prices for lines of the last week of `days`. Each edition corrects other lines. */
export function correctionsFile(days: number, edition: number): Promise<string> {
  const ids = `select ${days * LINES_IN_A_DAY - edition} - range * ${(7 * LINES_IN_A_DAY) / CORRECTED} from range(${CORRECTED})`;
  return made(`sales/corrections-${days}-${edition}.parquet`, lines(ids, edition));
}

/**
 * In `emails` every address is new, and `sales` reads none. In `moved`, one customer in ten has a new region, and one joins
 * the staff. With as many rows as before, a full build would spend most of its time on finding whether they are the same.
 */
export function customersFile(edition: "first" | "emails" | "moved"): Promise<string> {
  const region = edition === "moved" ? "range + if(range % 10 = 0, 1, 0)" : "range";
  const isStaff = edition === "moved" ? "range % 50 = 7 or range = 0" : "range % 50 = 7";
  return made(
    `sales/customers-${edition}.parquet`,
    `select cast(range as int) as id, 'region ' || (${region}) % 23 as region,
      if(${isStaff}, 'staff', 'retail') as segment,
      'customer' || range || '@example.${edition === "first" ? "com" : "org"}' as email from range(${CUSTOMERS})`,
  );
}
