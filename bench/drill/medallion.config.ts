// The drill's project: every write mode and every method of refresh, over sources whose rows follow from the number of the round.
import { setTimeout as sleep } from "node:timers/promises";
import { bronze, checkpoint, daily, defineConfig, gold, silver, t } from "medallion";

const PAGES = 3;
const PAGE_SIZE = 20;

const params = { round: t.int() };
const columns = { id: t.int(), amount: t.int() };
const positive = { expect: "amount > 0" };
const distinct = { unique: ["id"] } as const;

/** Slow enough for a fault to land between two checkpoints. Some amounts are 0, and the ids drift with the rounds. */
async function* pages(first: number, round: number, resume: unknown, log: (line: string) => void) {
  for (let page = Number(resume ?? 0); page < PAGES; page++) {
    log(`page ${page}`);
    const ids = Array.from({ length: PAGE_SIZE }, (_, index) => first + round + page * PAGE_SIZE + index);
    yield ids.map((id) => ({ id, amount: id % 2 === 0 ? id % 7 : ((id + round) % 7) * 10 }));
    await sleep(40);
    yield checkpoint(page + 1);
  }
}

const orders = bronze("orders", {
  partitions: daily({ column: "day", start: "2024-01-01", end: "2024-01-03" }),
  params,
  columns,
  checks: { positive: { ...positive, otherwise: "quarantine" }, distinct },
  pool: "source",
  retries: { count: 20, delay: "10ms" },
  run: ({ params, partition, resume, log }) => pages(Number(partition.key.at(-1)) * 10_000, params.round, resume, log),
});

const appended = bronze("appended", {
  params,
  columns,
  write: "append",
  checks: { positive: { ...positive, otherwise: "quarantine" }, distinct },
  retries: { count: 20, delay: "10ms" },
  run: ({ params, resume, log }) => pages(params.round * 1000, params.round, resume, log),
});

const common = { columns, checks: { positive }, retries: { count: 20, delay: "10ms" } } as const;
const copy = { ...common, deps: { orders }, sql: "select id, amount from orders" } as const;
const unique = { ...copy, checks: { positive, distinct } } as const;

const merged = silver("merged", { ...unique, write: { merge: ["id"], deleteMissing: true } });

/** Only a refresh leaves a row that it did not touch with its old `made_at`. */
const refreshed = {
  ...common,
  incremental: "require",
  columns: { ...columns, made_at: t.timestamp().volatile() },
  checks: { positive, distinct },
} as const;
const sieved = { positive, distinct, notThree: { expect: "amount not in (3, 30)", otherwise: "quarantine" } } as const;

const byAppend = silver("by_append", {
  ...refreshed,
  checks: sieved,
  deps: { appended },
  sql: "select id, amount, now() as made_at from appended",
});

export default defineConfig({
  assets: [
    appended,
    bronze("built_once", { ...common, write: "error", sql: "select 1 as id, 1 as amount" }),
    silver("first_seen", { ...unique, write: "ignore" }),
    silver("every_load", { ...copy, write: "append" }),
    silver("new_rows", { ...copy, write: "append-new" }),
    silver("versions", { ...copy, write: { history: ["id"] } }),
    // It fails its check in each second round, and those rows must never be seen.
    silver("guarded", {
      ...unique,
      params,
      sql: "select id, case when $round % 2 = 0 and id % 5 = 0 then -1 else amount end as amount from orders",
    }),
    silver("by_key", {
      ...refreshed,
      checks: sieved,
      deps: { merged },
      sql: "select id, amount, now() as made_at from merged",
    }),
    gold("by_fold", {
      ...refreshed,
      deps: { added: byAppend },
      sql: "select if(id % 2 = 0, 0, id) as id, sum(amount)::int as amount, now() as made_at from added group by 1",
    }),
    gold("totals", {
      ...common,
      checks: { positive, distinct },
      deps: { merged },
      sql: "select id % 10 as id, sum(amount)::int as amount from merged group by all",
    }),
  ],
  pools: { source: { concurrency: 2 } },
  concurrency: 2,
  workerTimeout: "2s",
});
