import { sqlTokens } from "../../define/sql-tokens.js";
import { FileLease, remotePathsIn } from "../../delta/storage/file-cache.js";
import { literal } from "./sql-text.js";

/** Runs a statement as it is, and gives its first value. */
export type Ask = (sql: string) => Promise<unknown>;

/** DuckDB cannot write out a plan that uses this optimization. */
export const ALLOW_PLANS = "SET late_materialization_max_rows = 0";

const DEFINES_VIEW = /^\s*CREATE\s+(OR\s+REPLACE\s+)?(TEMP(ORARY)?\s+)?VIEW\b/i;
const READS_NOTHING = /^\s*(SET|CREATE\s+SCHEMA)\b/i;

/** A plan does not say which files these read. */
const READS_FOOTERS = "['parquet_schema', 'parquet_metadata']";

/**
 * The scans of a query's optimized plan, which name only the files that are left after DuckDB's own pruning. Undefined if
 * there is no telling. A query that does not bind has none: it fails by itself, before it opens a file.
 */
export async function planOf(ask: Ask, sql: string): Promise<string | undefined> {
  // The rest of a plan will not do: that of a COPY or a CREATE TABLE repeats the query as it was written.
  const scans = await ask(`
    SELECT CASE
      WHEN list_has_any(json_extract_string(plan, '$..name'), ${READS_FOOTERS}) THEN NULL
      WHEN (plan ->> 'error') = 'false' THEN CAST(to_json(json_extract(plan, '$..function_data')) AS VARCHAR)
      WHEN (plan ->> 'error_type') IN ('binder', 'catalog', 'parser') THEN ''
    END FROM (SELECT json_serialize_plan(${literal(sql)}, optimize := true) AS plan)`).catch(() => undefined);
  return typeof scans === "string" ? scans : undefined;
}

/** Those of `paths` that a plan reads. */
export function plannedAmong(paths: readonly string[], plan: string | undefined): readonly string[] {
  if (plan === undefined) return paths;
  const planned = new Set(remotePathsIn(plan));
  return paths.filter((path) => planned.has(path));
}

/**
 * Fetches from object stores the files that one session's statements read, and holds them until `release`.
 * A file that was wrongly left out is an empty one, which fails the statement: it can never cost a row.
 */
export class RemoteFiles {
  readonly #ask: Ask;
  readonly #signal: AbortSignal | undefined;
  readonly #lease = new FileLease();
  readonly #inViews = new Set<string>();
  #canPlan = false;

  constructor(ask: Ask, signal: AbortSignal | undefined) {
    this.#ask = ask;
    this.#signal = signal;
  }

  /** Gives what is left to run. Of several statements all but the last are run here, as each may depend on the others. */
  async provide(sql: string): Promise<string> {
    if (this.#inViews.size === 0 && remotePathsIn(sql).length === 0) return sql;
    if (!this.#canPlan) await this.#ask(ALLOW_PLANS);
    this.#canPlan = true;
    const ends = sql.includes(";") ? sqlTokens(sql).filter(({ text }, at, all) => text === ";" && all[at + 1]) : [];
    let start = 0;
    for (const { start: end } of ends) {
      await this.#provideOne(sql.slice(start, end));
      await this.#ask(sql.slice(start, end));
      start = end + 1;
    }
    await this.#provideOne(sql.slice(start));
    return sql.slice(start);
  }

  async #provideOne(sql: string): Promise<void> {
    const named = remotePathsIn(sql);
    const missing = this.#lease.hold([...named, ...this.#inViews]);
    if (DEFINES_VIEW.test(sql)) for (const path of named) this.#inViews.add(path);
    else if (missing.length > 0 && !READS_NOTHING.test(sql))
      await this.#lease.fetch(plannedAmong(missing, await planOf(this.#ask, sql)), this.#signal);
  }

  /** Binds a query. Our scans state their columns, so that seldom needs any file. */
  async bind<T>(sql: string, attempt: () => Promise<T>): Promise<T> {
    const missing = this.#lease.hold(remotePathsIn(sql));
    if (missing.length === 0) return attempt();
    try {
      return await attempt();
    } catch (error) {
      if (!/too small to be a Parquet file/.test(String(error))) throw error;
      await this.#lease.fetch(missing, this.#signal);
      return attempt();
    }
  }

  release(): void {
    this.#lease.release();
  }
}
