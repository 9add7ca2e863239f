import { tableFromArrays } from "apache-arrow";
import {
  added,
  bronze,
  daily,
  fromTable,
  gold,
  type Lake,
  output,
  type RowOf,
  silver,
  t,
  trailing,
  values,
} from "medallion";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const same = <A, B>(_proof: Same<A, B>) => {};

export const orders = bronze("orders", {
  columns: { id: t.int(), note: t.string().nullable() },
  run: async () => [{ id: 1 }, { id: 2, note: null }, { id: 3, note: "x" }],
});
same<RowOf<typeof orders>, { id: number; note: string | null }>(true);

export const days = bronze("days", {
  partitions: daily({ column: "day", start: "2024-01-01" }),
  params: { limit: t.int().default(5), as_of: t.date().default(({ today }) => today) },
  columns: { id: t.int() },
  observe: async ({ partition, params }) => `${partition.start} ${params.limit}`,
  async *run({ partition, params, log, signal }) {
    same<typeof partition.start, string>(true);
    same<typeof params.limit, number>(true);
    log.info(`${signal.aborted} ${params.as_of}`);
    yield { id: 1 };
    yield [{ id: 2 }];
    yield tableFromArrays({ id: Int32Array.of(3) });
  },
});
same<RowOf<typeof days>, { id: number; day: string }>(true);

const everything = bronze("everything", {
  columns: {
    big: t.bigint(),
    money: t.decimal(10, 2),
    at: t.timestamp().volatile(),
    bytes: t.binary(),
    list: t.array(t.int().nullable()),
    point: t.struct({ x: t.double(), label: t.string().nullable() }),
    lookup: t.map(t.string(), t.boolean()),
  },
  run: () => [
    { big: 1n, money: 1.5, at: new Date(), bytes: Buffer.of(1), list: [null], point: { x: 1 }, lookup: new Map() },
  ],
});
same<
  RowOf<typeof everything>,
  {
    big: bigint;
    money: string;
    at: string;
    bytes: Uint8Array;
    list: (number | null)[];
    point: { x: number; label: string | null };
    lookup: Map<string, boolean>;
  }
>(true);

export const cleaned = silver("cleaned", {
  deps: { orders, recent: trailing(days, 2) },
  partitions: fromTable({ column: "order", asset: orders, key: "id" }),
  columns: { id: t.int(), note: t.string().nullable() },
  partitionBy: ["note"],
  write: { history: ["id"], deleteMissing: true },
  checks: {
    known: { references: { column: "id", in: "orders", key: "id" }, otherwise: "quarantine", maxQuarantined: 0.1 },
    once: { unique: ["id", "order"], otherwise: "warn" },
    some: { minRows: 1 },
    positive: { expect: "id > 0" },
  },
  async *run({ deps }) {
    for await (const row of deps.orders.rows()) yield row;
    yield (await deps.recent.all()).map(({ id, day }) => ({ id, note: day }));
    yield await deps.orders.arrow();
  },
});
same<RowOf<typeof cleaned>["valid_to"], string | null>(true);

gold("total", { deps: { cleaned }, columns: { n: t.bigint() }, sql: "select count(*) as n from cleaned" });
silver("streamed", {
  deps: { orders },
  columns: { id: t.int(), note: t.string().nullable() },
  run: ({ deps }) => deps.orders.rows(),
});
bronze("empty", { columns: { id: t.int() }, run: async () => [] });
bronze("parsed", { columns: { id: t.int() }, run: async () => JSON.parse("[]") });
bronze("loosely_parsed", { columns: { id: t.int() }, run: async () => [JSON.parse("{}")] });
bronze("listed", {
  partitions: values({ column: "region", keys: ["north"] }),
  columns: { id: t.int() },
  write: { merge: ["id"] },
  run: ({ partition }) => [{ id: 1, region: partition.key }],
});
const theirs = bronze("theirs", { external: "../theirs" });
silver("ours", {
  deps: { theirs },
  columns: { id: t.int() },
  run: async ({ deps }) => (await deps.theirs.all()).map((row) => ({ id: Number(row.id) })),
});

silver("only_new", {
  deps: { orders: added(orders) },
  columns: { id: t.int() },
  write: { merge: ["id"] },
  async run({ deps }) {
    const rows = await deps.orders.all();
    same<typeof rows, { id: number; note: string | null }[]>(true);
    return rows.map(({ id }) => ({ id }));
  },
});

export async function read(lake: Lake) {
  const rows = await lake.read(orders);
  same<typeof rows, { id: number; note: string | null }[]>(true);
}

bronze("changed_since", {
  columns: { id: t.bigint(), at: t.timestamp().nullable() },
  write: { merge: ["id"] },
  since: { column: "at", lookback: "2d" },
  run: ({ since }) => [{ id: 1n, at: since?.toUpperCase() satisfies string | undefined }],
});

const inferred = silver("inferred", {
  deps: { orders },
  write: { merge: ["id"] },
  partitionBy: ["state"],
  checks: { once: { unique: ["id"] } },
  sql: "from orders",
});
gold("reads_inferred", {
  deps: { inferred },
  columns: { id: t.int() },
  checks: { known: { references: { column: "id", in: "inferred", key: "id" } } },
  run: async ({ deps }) => (await deps.inferred.all()).map((row) => ({ id: Number(row.id) })),
});

export const sheet = output("sheet", { deps: { orders }, sql: "from orders", to: "orders.xlsx" });
output("post", {
  deps: { orders },
  partitions: daily({ column: "day", start: "2024-01-01" }),
  params: { most: t.int().default(1) },
  run: async ({ deps, partition, params, key }) => {
    const [order] = await deps.orders.all();
    same<typeof order, RowOf<typeof orders> | undefined>(true);
    same<[typeof partition.start, typeof params.most, typeof key], [string, number, string]>(true);
  },
});
