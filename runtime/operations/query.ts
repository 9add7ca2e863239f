import { randomUUID } from "node:crypto";
import { parseInstant } from "../define/instant.js";
import { asDiskFailure } from "../delta/storage/faults.js";
import { asMisfit } from "../engines/duckdb/conform.js";
import { Engine, type ResultColumn, type Session, sqlMessage } from "../engines/duckdb/engine.js";
import { exactPath, identifier, literal } from "../engines/duckdb/sql-text.js";
import type { Row, RowOptions } from "../engines/duckdb/values.js";
import { isMedallionError, MedallionError } from "../errors.js";
import type { Project } from "../project/project.js";
import { Catalog, SCHEMAS } from "./catalog.js";
import { inspectQuery, qualifySystemSchema } from "./query-guard.js";

export interface QueryOptions extends RowOptions {
  /** Reads every table as it was then. A time with no offset is in the config's time zone. */
  readonly asOf?: string | Date | undefined;
  /** Cancels the query. */
  readonly signal?: AbortSignal | undefined;
  /** By default the config's. */
  readonly memoryLimit?: string | undefined;
  /** False fails a query that outgrows its memory, and does not let it spill to disk. */
  readonly spill?: boolean | undefined;
}

export interface QueryResult {
  readonly columns: readonly ResultColumn[];
  /** Values are as a body would see them. */
  readonly batches: AsyncIterable<Row[]>;
}

/** The statements that give a new DuckDB a view for each table that the query names, and shut it off from other files. */
export async function sandboxFor(
  project: Project,
  session: Session,
  sql: string,
  spill: boolean,
  asOf?: QueryOptions["asOf"],
): Promise<string> {
  const instant = asOf === undefined ? undefined : parseInstant(asOf, project.timezone);
  const [{ tables, listsTables, firstRows }, catalog] = await Promise.all([
    inspectQuery(session, sql),
    Catalog.of(project),
  ]);
  const named = new Set(tables.map((name) => catalog.resolve(name)));
  const statements = SCHEMAS.map((schema) => `CREATE SCHEMA ${schema}`);
  const allowed: string[] = [];
  for (const key of new Set([...named, ...(listsTables ? catalog.keys : [])])) {
    const whole = await catalog
      .scan(key, instant)
      .catch((error: unknown) => (named.has(key) ? Promise.reject(error) : undefined));
    if (!whole) continue;
    const scan = (firstRows !== undefined && whole.first?.(firstRows)) || whole;
    statements.push(`CREATE VIEW memory.${key.split(".").map(identifier).join(".")} AS ${scan.sql}`);
    for (const path of scan.paths) allowed.push(...new Set([path, exactPath(path)]));
  }
  statements.push(
    ...(spill ? [] : ["SET temp_directory = ''"]),
    `SET allowed_paths = [${allowed.map(literal).join(", ")}]`,
    "SET enable_external_access = false",
    "SET lock_configuration = true",
  );
  return statements.join(";\n");
}

export function queryFailure(error: unknown): MedallionError {
  if (isMedallionError(error)) return error;
  return (
    asDiskFailure(error) ?? asMisfit(error) ?? new MedallionError("QUERY_FAILED", sqlMessage(error), { cause: error })
  );
}

/** Runs one read-only query in a DuckDB of its own, which lasts as long as `consume` does. */
export async function runQuery<T>(
  project: Project,
  sql: string,
  options: QueryOptions,
  consume: (result: QueryResult) => Promise<T>,
): Promise<T> {
  if (typeof sql !== "string") throw new MedallionError("USAGE", "A query has to be a string of SQL.");
  const { memoryLimit = project.engineOptions.memoryLimit, spill = true, signal, asOf } = options;
  const engine = new Engine({
    ...project.engineOptions,
    memoryLimit,
    spillFolder: `${project.engineOptions.spillFolder}-${randomUUID()}`,
  });
  const query = qualifySystemSchema(sql);
  try {
    return await engine.use(async (session) => {
      await session.all(await sandboxFor(project, session, query, spill, asOf));
      return consume(await session.stream(query, options));
    }, signal);
  } catch (error) {
    throw signal?.aborted ? error : queryFailure(error);
  } finally {
    await engine.close();
  }
}

/** Replaces every value, at any depth, that `convert` gives something for. */
function mapValues(value: unknown, convert: (value: unknown) => unknown): unknown {
  const converted = convert(value);
  if (converted !== undefined || typeof value !== "object" || value === null || value instanceof Uint8Array)
    return converted ?? value;
  if (Array.isArray(value)) return value.map((item) => mapValues(item, convert));
  if (value instanceof Map)
    return new Map([...value].map(([key, item]) => [mapValues(key, convert), mapValues(item, convert)]));
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, mapValues(item, convert)]));
}

export function withBigintsAsText(row: Row): Row {
  return mapValues(row, (value) => (typeof value === "bigint" ? String(value) : undefined)) as Row;
}

/** A value in the form that JSON can hold: bigints and NaN as text, bytes as base64, a map as an object. */
export function toJsonValue(value: unknown): unknown {
  return mapValues(value, (item) => {
    if (typeof item === "bigint" || (typeof item === "number" && !Number.isFinite(item))) return String(item);
    if (item instanceof Uint8Array) return Buffer.from(item).toString("base64");
    if (!(item instanceof Map)) return undefined;
    const label = (key: unknown): string => (typeof key === "object" ? JSON.stringify(key) : String(key));
    return Object.fromEntries([...item].map(([key, entry]) => [label(toJsonValue(key)), toJsonValue(entry)]));
  });
}
