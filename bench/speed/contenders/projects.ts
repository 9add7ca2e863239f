// The projects that Medallion is measured on, declared as a user would.
import { resolve } from "node:path";
import { type Asset, bronze, daily, gold, python, silver, t } from "medallion";
import {
  COMMITS_IN_A_RUN,
  dayAt,
  ENDS_AFTER_START,
  NUMBERS,
  PAID,
  people,
  RAISED,
  readParquet,
  type Task,
  TRIPS,
  TRIPS_BY_DAY,
  weightOf,
} from "../workloads.js";

const numbers = { id: t.bigint(), amount: t.bigint() };
const days = (count: number) => daily({ column: "day", start: dayAt(0), end: dayAt(count - 1) });

function chain({ size }: Task): Asset[] {
  let source: Asset<"bronze"> = bronze("link_0", { columns: numbers, sql: NUMBERS });
  for (let link = 1; link < size; link++)
    source = bronze(`link_${link}`, { deps: { source }, columns: numbers, sql: RAISED });
  return [source];
}

function backfill({ size }: Task): Asset[] {
  const source = bronze("events", { partitions: days(size), columns: numbers, sql: NUMBERS });
  return [silver("events", { partitions: days(size), deps: { source }, columns: numbers, sql: RAISED })];
}

function partitions({ size }: Task): Asset[] {
  // Counted backwards, since days after today are no partitions.
  const past = daily({ column: "day", start: dayAt(-size), end: dayAt(-1) });
  return [bronze("events", { partitions: past, columns: numbers, sql: NUMBERS })];
}

function changedDay({ size, phase }: Task): Asset[] {
  const edition = (day: string): number => (phase === "measure" && day === dayAt(size >> 1) ? 1 : 0);
  const raw = bronze("events", {
    partitions: days(size),
    columns: numbers,
    observe: ({ partition }) => edition(partition.key),
    run: ({ partition }) =>
      Array.from({ length: 100 }, (_, id) => ({ id: BigInt(id), amount: BigInt(edition(partition.key)) })),
  });
  const clean = silver("events", { partitions: days(size), deps: { source: raw }, columns: numbers, sql: RAISED });
  return [gold("events", { partitions: days(size), deps: { source: clean }, columns: numbers, sql: RAISED })];
}

const trip = {
  vendor_id: t.int(),
  pickup_at: t.timestampNtz(),
  dropoff_at: t.timestampNtz(),
  passenger_count: t.int().nullable(),
  total_amount: t.decimal(10, 2),
};

function taxi({ input }: Task): Asset[] {
  const raw = bronze("trips", { columns: { ...trip, trip_distance: t.double() }, sql: readParquet(input) });
  const clean = silver("trips", {
    deps: { source: raw },
    columns: trip,
    checks: {
      paid: { expect: PAID, otherwise: "quarantine" },
      ends: { expect: ENDS_AFTER_START, otherwise: "quarantine" },
    },
    sql: TRIPS,
  });
  const columns = { vendor_id: t.int(), trip_date: t.date(), trips: t.bigint(), total_amount: t.decimal(18, 2) };
  return [gold("trips", { deps: { source: clean }, columns, sql: TRIPS_BY_DAY })];
}

/** The taxi pipeline streams. A sort cannot, so it spills once the rows outgrow `memoryLimit`. */
function sorted({ input }: Task): Asset[] {
  const columns = { ...trip, trip_distance: t.double() };
  return [bronze("trips", { columns, sql: `${readParquet(input)} order by pickup_at` })];
}

function yielded({ size }: Task) {
  return bronze("people", {
    columns: { id: t.int(), name: t.string(), score: t.double(), active: t.boolean(), joined: t.date() },
    run: () => people(size),
  });
}

function readRows(task: Task): Asset[] {
  const source = yielded(task);
  const total = silver("total", {
    deps: { source },
    columns: { rows: t.int(), sum: t.double() },
    async run({ deps }) {
      let [rows, sum] = [0, 0];
      for await (const person of deps.source.rows()) {
        rows++;
        sum += weightOf(person);
      }
      return [{ rows, sum }];
    },
  });
  return [task.phase === "prepare" ? source : total];
}

function merge({ input, phase }: Task): Asset[] {
  const columns = { id: t.bigint(), region: t.string(), balance: t.decimal(12, 2), seen_at: t.timestampNtz() };
  const sql = readParquet(`${input}/${phase === "prepare" ? "base" : "changes"}.parquet`);
  return [bronze("accounts", { columns, write: { merge: ["id"] }, sql })];
}

/** Steps that read `self` never share a commit, so each run makes one for each partition, and the table keeps its size. */
function commits(): Asset[] {
  const sql = "select $n as id, count(*) as amount from self where false";
  return [
    bronze("log", { partitions: days(COMMITS_IN_A_RUN), params: { n: t.bigint().default(0n) }, columns: numbers, sql }),
  ];
}

/** Contenders run in the clone's folder. */
const pythonStep = (name: string) => python(resolve("bench/speed/python", name));

/** `warm_up` runs the same file on a few rows before the timing starts, so that Python has started by then. */
function pythonFilter({ input, phase }: Task): Asset[] {
  const columns = { ...trip, trip_distance: t.double() };
  const source = bronze("trips", { columns, sql: readParquet(input) });
  if (phase === "prepare") return [source];
  const few = bronze("few_trips", { columns, sql: `${readParquet(input)} limit 10` });
  const params = { by_files: t.boolean().default(process.argv[2] === "python-files") };
  const step = { columns, params, run: pythonStep("paid_trips.py") };
  return [silver("warm_up", { deps: { source: few }, ...step }), silver("trips", { deps: { source }, ...step })];
}

function pythonBackfill({ size, phase }: Task): Asset[] {
  const source = bronze("events", { partitions: days(size), columns: numbers, sql: NUMBERS });
  if (phase === "prepare") return [source];
  return [silver("events", { partitions: days(size), deps: { source }, run: pythonStep("raised.py") })];
}

export const PROJECTS: Readonly<Record<string, (task: Task) => Asset[]>> = {
  chain,
  backfill,
  partitions,
  changedDay,
  taxi,
  sorted,
  yieldRows: (task) => [yielded(task)],
  readRows,
  pythonFilter,
  pythonBackfill,
  merge,
  commits,
};
