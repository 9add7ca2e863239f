import { basename } from "node:path";
import type { Connector, ConnectorContext, StepEnd } from "../define/body.js";
import { periodKey, timestampText, wallTime } from "../define/calendar.js";
import { typeName } from "../define/data-type.js";
import { digest, stableJson } from "../define/digest.js";
import { redact } from "../define/secrets.js";
import { MedallionError, messageOf } from "../errors.js";
import type { Project } from "../project/project.js";
import { plain, type TableName } from "../sources/database/dialect.js";
import { tokenizeFilter, withoutParameter } from "../sources/database/filter.js";
import { type Reading, readRows } from "../sources/database/read.js";
import { findColumn } from "../sources/database/select.js";
import type { Server } from "../sources/database/server.js";
import type { Source } from "../sources/database/source.js";
import { type ControlRow, isIncremental } from "./control-row.js";
import { type Layout, layOut } from "./layout.js";
import type { LoadLog } from "./load-log.js";

/** What the loads of one project share. */
export interface LoadContext {
  readonly project: Project;
  readonly source: Source;
  readonly log: LoadLog;
}

/** Committed with the rows, so it is never ahead of them. */
type LastLoad = {
  /** The day of the load, or its `run_date` if that was earlier. */
  readonly day: string;
  /** Stands for the server, the filter and the columns. If it changes, the next load takes every row. */
  readonly basis: string;
};

const earlier = (a: string, b: string): string => (a < b ? a : b);

const dayBefore = (day: string): string => periodKey(Date.parse(day) - 86_400_000, "daily");

export const tableOf = (row: ControlRow): TableName => ({ schema: row.schema_name, name: row.table_name });

/**
 * With no `layout`, it takes the columns that the source has now, so that a new one is noticed. With no `since`, the
 * conditions on that are left out, and so rows whose date is null come too.
 */
export function readingOf(
  server: Server,
  row: ControlRow,
  layout: Layout | undefined,
  since: string | undefined,
): Reading {
  const { dialect } = server;
  const whole = tokenizeFilter(row.filter ?? "", dialect);
  const filter = since === undefined && isIncremental(row) ? withoutParameter(whole, "since") : whole;
  const values = new Map(since && isIncremental(row) ? [["since", { value: since, type: plain("date") }]] : []);
  return {
    server,
    table: tableOf(row),
    select: (table) => ({
      dialect,
      table,
      filter,
      values,
      columns: (layout ?? layOut(row, table)).columns.map(({ raw, source }) => [raw, findColumn(table, source.name)]),
    }),
    ranges:
      row.partition_column === null ? undefined : { column: row.partition_column, count: row.num_partitions ?? 1 },
  };
}

/** Identifies the server. A SQLite file's path is left out, since the file may be moved. */
const originOf = ({ address: { host, port, database } }: Server): string =>
  host === null ? "file" : `${host}:${port}/${database}`;

/** Logs a step that failed or read the source, but not one that was skipped. `counts` has the rows read, by run. */
function logger(
  { project, source, log }: LoadContext,
  row: ControlRow,
  target: string,
  counts: Map<string, number>,
): (end: StepEnd) => Promise<void> {
  return async ({ run, error }) => {
    const movements = counts.get(run);
    counts.delete(run);
    if (movements === undefined && !error) return;
    const load = {
      source_catalog_name: source.serverIfKnown(project.root)?.databaseName ?? null,
      source_schema_name: row.schema_name,
      source_table_name: row.table_name,
      target_catalog_name: basename(project.lake.location),
      target_schema_name: "bronze",
      target_table_name: target,
      ingestion_date: timestampText(Date.now()),
      movements: movements ?? 0,
      error: error ? redact(`${error.code}: ${error.message}`) : null,
    };
    await log.add(load).catch((cause: unknown) => {
      throw new Error(`The load was not added to control.data_ingestion_log: ${messageOf(cause)}`);
    });
  };
}

/** The body of a raw asset. */
export function loadConnector(loadContext: LoadContext, row: ControlRow, layout: Layout, target: string): Connector {
  const { project, source } = loadContext;
  const incremental = isIncremental(row);
  const shape = {
    table: [row.schema_name, row.table_name],
    filter: row.filter,
    columns: Object.fromEntries(layout.columns.map(({ source: { name, type } }) => [name, typeName(type)])),
  };
  /** A `run_date` in the future must not hide what changes before it comes. */
  const dayOf = ({ params }: ConnectorContext): string => {
    const today = periodKey(wallTime(Date.now(), project.timezone), "daily");
    return earlier(today, (params.run_date as string | undefined) ?? today);
  };
  const counts = new Map<string, number>();

  async function observe(context: ConnectorContext): Promise<unknown> {
    const server = source.server(project.root, context.params);
    const reading = readingOf(server, row, undefined, dayBefore(dayOf(context)));
    return [originOf(server), await source.observe(reading, context.signal)];
  }

  return {
    "~connector": shape,
    ...(source.observes && { observe }),
    ended: logger(loadContext, row, target, counts),
    async *read(context) {
      const { run, params, signal, log } = context;
      const server = source.server(project.root, params);
      const load: LastLoad = { day: dayOf(context), basis: digest(stableJson([originOf(server), shape])) };
      const last = context.memory as LastLoad | undefined;
      const since = incremental && last?.basis === load.basis ? dayBefore(earlier(load.day, last.day)) : undefined;
      if (incremental)
        log(since ? `Taking the rows since ${since}.` : "Taking every row, since no earlier load is like this one.");
      let count = 0;
      counts.set(run, count);
      for await (const batch of readRows(readingOf(server, row, layout, since), signal, log)) {
        count += batch.length;
        counts.set(run, count);
        yield batch;
      }
      context.remember(load);
    },
  };
}

/** The body of a raw asset that cannot be loaded: its row has a `problem`, or else its columns are not known. */
export function failingConnector(
  loadContext: LoadContext,
  row: ControlRow,
  target: string,
  problem: string | undefined,
): Connector {
  async function fail({ params, signal }: ConnectorContext): Promise<never> {
    if (problem)
      throw new MedallionError("CONTROL_ROW_INVALID", `its row of control.data_ingestion is wrong: ${problem}`);
    // Asking again gives the reason.
    const server = loadContext.source.server(loadContext.project.root, params);
    await server.use((connection) => server.describe(connection, tableOf(row)), signal);
    throw new MedallionError(
      "DATABASE_FAILED",
      "the database did not give its columns as the run began. Run it again.",
    );
  }
  return {
    "~connector": { problem: problem ?? null },
    ended: logger(loadContext, row, target, new Map()),
    async *read(context) {
      yield await fail(context);
    },
  };
}
