import { ordersIn } from "./databases.js";
import { badRowInput, jsonLinesInput, wideInput, workbookInput } from "./file-inputs.js";
import { mergeInput, taxiInput } from "./inputs.js";

/** Those from `materialize` on are whole commands. The rest time the work, and report start-up apart. */
export type ContenderName =
  | "medallion"
  | "medallion-bullmq"
  | "python-dataset"
  | "python-files"
  | "polars"
  | "floor"
  | "dagster"
  | "dagster-on-disk"
  | "dagster-single-run"
  | "deltalake"
  | "into"
  | "psql-copy"
  | "materialize"
  | "connectorx"
  | "load"
  | "infer"
  | "duckdb"
  | "appends"
  | "status"
  | "help"
  | "examples";

export interface Entry {
  readonly contender: ContenderName;
  readonly size: number;
  /** For one that takes very long. */
  readonly rounds?: number;
}

export interface Case {
  readonly name: string;
  readonly workload: string;
  readonly entries: readonly Entry[];
  /** The work starts from a lake that is built first, and copied for each round. */
  readonly prepared?: boolean;
  /** The tables that have to come out equal for entries of one size. */
  readonly compared?: (size: number) => readonly string[];
  readonly input?: (size: number, data: string | undefined) => Promise<string | undefined>;
  /** Run only when it is named, or with `--large`. */
  readonly large?: boolean;
}

const each = (size: number, ...contenders: ContenderName[]): Entry[] =>
  contenders.map((contender) => ({ contender, size }));
const sized = (contender: ContenderName, ...sizes: number[]): Entry[] => sizes.map((size) => ({ contender, size }));
const once = (entries: Entry[]): Entry[] => entries.map((entry) => ({ ...entry, rounds: 1 }));

const MILLION = 1_000_000;
const chain = { workload: "chain", compared: (size: number) => [`bronze/link_${size - 1}`] };
const backfill = { workload: "backfill", compared: () => ["silver/events"] };
const taxi = { workload: "taxi", input: taxiInput, compared: () => ["silver/trips", "gold/trips"] };
const merge = {
  workload: "merge",
  prepared: true,
  compared: () => ["bronze/accounts"],
  entries: each(16 * MILLION, "medallion", "deltalake"),
};

const copy = (product: Parameters<typeof ordersIn>[0]) => ({
  workload: "orders",
  input: (size: number) => ordersIn(product, size),
  entries: each(MILLION, "materialize", "connectorx"),
});

export const CASES: readonly Case[] = [
  {
    name: "chain",
    ...chain,
    entries: each(100, "medallion", "medallion-bullmq", "floor", "dagster", "dagster-on-disk"),
  },
  {
    name: "backfill",
    ...backfill,
    entries: [...each(100, "medallion", "floor", "dagster-single-run"), ...once(each(100, "dagster"))],
  },
  { name: "taxi", ...taxi, entries: each(16 * MILLION, "medallion", "floor", "dagster") },
  { name: "changed-day", workload: "changedDay", prepared: true, entries: sized("medallion", 100, 1000) },
  { name: "status-assets", workload: "chain", prepared: true, entries: sized("status", 1000) },
  { name: "status-partitions", workload: "partitions", prepared: true, entries: sized("status", 10_000) },
  {
    name: "yield-rows",
    workload: "yieldRows",
    compared: () => ["bronze/people"],
    entries: each(MILLION, "medallion", "floor"),
  },
  { name: "read-rows", workload: "readRows", prepared: true, entries: each(MILLION, "medallion", "floor") },
  {
    name: "python-filter",
    workload: "pythonFilter",
    prepared: true,
    input: taxiInput,
    compared: () => ["silver/trips"],
    entries: each(16 * MILLION, "python-dataset", "python-files", "polars"),
  },
  { name: "python-backfill", workload: "pythonBackfill", prepared: true, entries: each(100, "python-dataset") },
  { name: "merge-recent", ...merge, input: (size) => mergeInput(size, size / 50) },
  { name: "merge-scattered", ...merge, input: (size) => mergeInput(size, size) },
  { name: "postgres", ...copy("postgres"), compared: () => ["bronze/orders"] },
  { name: "into-postgres", ...copy("postgres"), prepared: true, entries: each(MILLION, "into", "psql-copy") },
  { name: "mysql", ...copy("mysql") },
  { name: "sqlite", ...copy("sqlite") },
  { name: "files-jsonl", workload: "jsonLines", input: jsonLinesInput, entries: each(MILLION, "load", "duckdb") },
  { name: "files-bad-row", workload: "badRow", input: badRowInput, entries: each(MILLION, "load", "duckdb") },
  {
    name: "files-wide",
    workload: "wide",
    input: wideInput,
    entries: [500, 2000].flatMap((width) => each(width, "load", "infer", "duckdb")),
  },
  { name: "files-workbook", workload: "workbook", input: workbookInput, entries: each(MILLION, "load") },
  { name: "files-appends", workload: "none", entries: once(sized("appends", 100, 300)) },
  { name: "commands", workload: "none", entries: each(1, "help", "examples") },

  { name: "chain-large", ...chain, large: true, entries: once(each(1000, "medallion", "medallion-bullmq", "floor")) },
  {
    name: "backfill-large",
    ...backfill,
    large: true,
    entries: once([...each(1000, "medallion", "floor"), ...each(10_000, "medallion", "floor")]),
  },
  { name: "taxi-large", ...taxi, large: true, entries: once(each(160 * MILLION, "medallion", "floor")) },
  {
    name: "spill-large",
    workload: "sorted",
    input: taxiInput,
    large: true,
    entries: once(sized("medallion", 160 * MILLION)),
  },
  {
    name: "changed-day-large",
    workload: "changedDay",
    prepared: true,
    large: true,
    entries: sized("medallion", 10_000),
  },
  { name: "status-assets-large", workload: "chain", prepared: true, large: true, entries: sized("status", 10_000) },
  {
    name: "status-partitions-large",
    workload: "partitions",
    prepared: true,
    large: true,
    entries: sized("status", 100_000),
  },
  { name: "yield-rows-large", workload: "yieldRows", large: true, entries: once(sized("medallion", 10 * MILLION)) },
  {
    name: "read-rows-large",
    workload: "readRows",
    prepared: true,
    large: true,
    entries: once(sized("medallion", 10 * MILLION)),
  },
  {
    name: "merge-large",
    ...merge,
    large: true,
    compared: undefined,
    input: (size) => mergeInput(size, size / 500),
    entries: once(sized("medallion", 160 * MILLION)),
  },
  {
    name: "merge-scattered-large",
    ...merge,
    large: true,
    compared: undefined,
    input: (size) => mergeInput(size, size),
    entries: once(sized("medallion", 160 * MILLION)),
  },
  { name: "postgres-large", ...copy("postgres"), large: true, entries: once(sized("materialize", 10 * MILLION)) },
  { name: "commits-large", workload: "commits", prepared: true, large: true, entries: sized("medallion", 100, 10_000) },
];
