/** The pipeline that every contender builds. */

export const SALES = `select l.id, l.sold_at, l.customer_id, c.region, l.product_id, l.quantity,
    cast(l.quantity * l.price as decimal(12, 2)) as amount
  from lines l join customers c on c.id = l.customer_id where c.segment <> 'staff'`;
export const PAID = "amount > 0";

export const BY_DAY = `select cast(sold_at as date) as sold_on, region, count(distinct customer_id) as customers,
  cast(sum(amount) as decimal(18, 2)) as amount from sales group by all`;
export const BY_PRODUCT = `select product_id, count(*) as lines, cast(sum(amount) as decimal(18, 2)) as amount,
  max(sold_at) as last_sold_at from sales group by all`;
export const BEST = `select cast(sold_at as date) as sold_on, id, amount from sales
  qualify row_number() over (partition by cast(sold_at as date) order by amount desc, id) <= 10`;

/** Combines rows of `BY_PRODUCT`. */
export const foldProducts = (parts: string): string => `select product_id, cast(sum(lines) as bigint) as lines,
  cast(sum(amount) as decimal(18, 2)) as amount, max(last_sold_at) as last_sold_at from (${parts}) group by all`;

const SALE = "id, sold_at, customer_id, region, product_id, quantity, amount";
const COMPARED = {
  sales: SALE,
  rejected: SALE,
  by_day: "sold_on, region, customers, amount",
  by_product: "product_id, lines, amount, last_sold_at",
  best: "sold_on, id, amount",
};

export type Result = keyof typeof COMPARED;

/** A query for one text, which stands for the rows of all the results. */
export function digestQuery(tableOf: (result: Result) => string): string {
  const digests = Object.entries(COMPARED).map(
    ([result, columns]) =>
      `(select '${result} ' || count(*) || ' ' || sum(hash(${columns})) from ${tableOf(result as Result)})`,
  );
  return `select concat_ws(', ', ${digests.join(", ")}) as digest`;
}

export interface Refreshed {
  /** How each step was built, where the contender chooses. */
  readonly methods?: string;
  /** For a contender that runs as a command: its own measure of the work, without start-up. */
  readonly workMs?: number;
}

/** It reads the files in `lines/` and `customers.parquet`, in the folder that it was opened on. */
export interface Pipeline {
  /** `arrived` are the new files of lines. */
  refresh(arrived: readonly string[]): Promise<Refreshed>;
  digest(): Promise<string>;
  close(): Promise<void>;
}
