import { basename } from "node:path";
import type { Connector, ConnectorContext, ConnectorReadContext, StepEnd } from "../define/body.js";
import { periodKey, timestampText, wallTime } from "../define/calendar.js";
import { typeName } from "../define/data-type.js";
import { digest, stableJson } from "../define/digest.js";
import { redact } from "../define/secrets.js";
import { MedallionError, messageOf } from "../errors.js";
import { advisedCommand } from "../plan/advised-command.js";
import type { Project } from "../project/project.js";
import { type Reading, readRows } from "../sources/database/read.js";
import type { Server } from "../sources/database/server.js";
import type { Source } from "../sources/database/source.js";
import { type ControlRow, isIncremental } from "./control-row.js";
import { type Circumstances, formerPlace, type LastLoad, originOf, placeIn, sampleOf } from "./last-load.js";
import type { Layout } from "./layout.js";
import type { LoadLog } from "./load-log.js";
import { nullsReadingOf, readingOf, tableOf } from "./reading.js";

/** What the loads of one project share. */
export interface LoadContext {
  readonly project: Project;
  readonly source: Source;
  readonly log: LoadLog;
  readonly reconcileMs: number | undefined;
  readonly movedFrom: string | undefined;
}

const earlier = (a: string, b: string): string => (a < b ? a : b);

const dayBefore = (day: string): string => periodKey(Date.parse(day) - 86_400_000, "daily");

const UNSEEN =
  'its loads are incremental, so they miss a deleted row, and one that arrives with a date before the day before the last load. To catch those, give copyTables() reconcile: "7d".';

const answerFrom = (server: Server) => (checksum: string) => [originOf(server), checksum];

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
  const { project, source, reconcileMs, movedFrom } = loadContext;
  const incremental = isIncremental(row);
  const shape = {
    table: [row.schema_name, row.table_name],
    filter: row.filter,
    columns: Object.fromEntries(layout.columns.map(({ source: { name, type } }) => [name, typeName(type)])),
  };
  const today = (): string => periodKey(wallTime(Date.now(), project.timezone), "daily");
  /** A `run_date` in the future must not hide what changes before it comes. */
  const dayOf = ({ params }: ConnectorContext): string =>
    earlier(today(), (params.run_date as string | undefined) ?? today());
  const counts = new Map<string, number>();

  async function circumstancesOf(context: ConnectorContext, server: Server, last?: LastLoad): Promise<Circumstances> {
    const nulls = nullsReadingOf(server, row, layout, { since: dayBefore(dayOf(context)), recentToo: false });
    const isDue = last !== undefined && reconcileMs !== undefined && Date.now() - (last.equalAt ?? 0) >= reconcileMs;
    return {
      moves: (last?.latest?.moves ?? 0) + ((await formerPlace(context, server, row, loadContext.log)) ? 1 : 0),
      nulls: nulls && source.observes ? String(await source.observe(nulls, { signal: context.signal })) : null,
      reconciles: (last?.latest?.reconciles ?? 0) + (isDue ? 1 : 0),
    };
  }

  async function observe(context: ConnectorContext): Promise<unknown> {
    const server = source.server(project.root, context.params);
    const reading = readingOf(server, row, undefined, dayBefore(dayOf(context)));
    const last = context.lastBuild?.memory as LastLoad | undefined;
    const now = incremental && last?.first ? await circumstancesOf(context, server, last) : undefined;
    const news = now && stableJson(now) !== stableJson(last?.first) ? [now] : [];
    return source.observe(reading, context, (checksum) => [...answerFrom(server)(checksum), ...news]);
  }

  async function observeAsReleased(context: ConnectorContext): Promise<unknown> {
    const server = source.server(project.root, context.params);
    const reading = readingOf(server, row, undefined, dayBefore(dayOf(context)));
    return answerFrom(server)(await source.releasedChecksum(reading, context.signal));
  }

  async function probe(context: ConnectorContext): Promise<boolean> {
    const server = source.server(project.root, context.params);
    return source.probe(readingOf(server, row, undefined, undefined), context.signal);
  }

  /** Decides which rows an incremental table takes this time, and what becomes of the stored ones that it lacks. */
  async function planLoad(context: ConnectorReadContext, server: Server, load: LastLoad): Promise<[Reading, LastLoad]> {
    const last = context.memory as LastLoad | undefined;
    const latest = await circumstancesOf(context, server, last);
    const former = await formerPlace(context, server, row, loadContext.log);
    const isDue = latest.reconciles > (last?.latest?.reconciles ?? 0);
    const place = placeIn(project.root, server);
    const sample = await sampleOf(server);
    const next = { ...load, place, sample, latest, first: last?.first ?? latest, equalAt: last?.equalAt ?? 0 };
    if (last?.basis === load.basis && former === undefined && !isDue) {
      const since = dayBefore(earlier(load.day, last.day));
      context.log(`Taking the rows since ${since}.`);
      const hasSameNulls = latest.nulls !== null && latest.nulls === last.latest?.nulls;
      const withNulls = hasSameNulls ? undefined : nullsReadingOf(server, row, layout, { since, recentToo: true });
      return [withNulls ?? readingOf(server, row, layout, since), next];
    }
    context.log(`Taking every row, ${isDue ? "to reconcile the table" : "since no earlier load is like this one"}.`);
    const command = advisedCommand(`materialize ${context.asset.key} --from-scratch`, project.branch);
    const refusal = (missing: number): string =>
      `its rows came from ${former}, and ${place} lacks ${missing} of them. If that is another database, replace them with "${command}". If it is the same one, go on by giving copyTables() movedFrom: ${JSON.stringify(former)}.`;
    const isElsewhere = former !== undefined && former !== movedFrom;
    const isWhole = isElsewhere || reconcileMs !== undefined;
    if (isWhole) context.givesEveryRow({ refusal: isElsewhere ? refusal : undefined });
    const loadedAt = load.day < today() ? Date.parse(load.day) : Date.now();
    return [readingOf(server, row, layout, undefined), isWhole || !last ? { ...next, equalAt: loadedAt } : next];
  }

  return {
    "~connector": shape,
    ...(incremental && reconcileMs === undefined && { "~warning": UNSEEN }),
    ...(source.observes && { observe, "~probe": probe, "~observeAsReleased": observeAsReleased }),
    ended: logger(loadContext, row, target, counts),
    async *read(context) {
      const { run, params } = context;
      const server = source.server(project.root, params);
      const load: LastLoad = { day: dayOf(context), basis: digest(stableJson([originOf(server), shape])) };
      const [reading, memory] = incremental
        ? await planLoad(context, server, load)
        : [readingOf(server, row, layout, undefined), load];
      let count = 0;
      counts.set(run, count);
      for await (const batch of readRows(reading, context, answerFrom(server))) {
        count += batch.length;
        counts.set(run, count);
        yield batch;
      }
      context.remember(memory);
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
