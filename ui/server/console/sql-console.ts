import { open, rm } from "node:fs/promises";
import type { Readable } from "node:stream";
import {
  ALLOW_PLANS,
  FileLease,
  MedallionError,
  type Project,
  plannedAmong,
  planOf,
  qualifySystemSchema,
  queryFailure,
  remotePathsIn,
  type Scan,
  sandboxFor,
} from "../../../runtime/api/internal.js";
import type { QueryRequest, Rows } from "../../api/index.js";
import type { Limits } from "../options.js";
import { ProcessPool } from "./process-pool.js";
import type { QueryJob } from "./protocol.js";

const MOST_JSON_BYTES = 16e6;
const MOST_CSV_BYTES = 256e6;

type Statements = Pick<QueryJob, "setup" | "sql">;

function tooLong(rows: number, bytes: number): MedallionError {
  const message = `The result has more than ${rows.toLocaleString("en-US")} rows or ${bytes / 1e6} MB. Add a LIMIT, or use "medallion query --out FILE".`;
  return new MedallionError("LIMIT_EXCEEDED", message);
}

async function sandboxed(project: Project, { sql: text, asOf }: QueryRequest): Promise<Statements> {
  const sql = qualifySystemSchema(text);
  const setup = await project.engine
    .use((session) => sandboxFor(project, session, sql, false, asOf))
    .catch((error: unknown) => Promise.reject(queryFailure(error)));
  return { setup, sql };
}

/** Runs queries within the server's limits. `gone` fires when whoever asked has left. */
export class SqlConsole {
  readonly limits: Limits;
  readonly #pool = new ProcessPool();
  #closed = false;

  constructor(limits: Limits) {
    this.limits = limits;
  }

  async #run(
    project: Project,
    job: Statements & Pick<QueryJob, "mostRows" | "mostBytes" | "csvPath">,
    gone: AbortSignal,
  ): Promise<Rows> {
    if (this.#closed) throw new MedallionError("CANCELLED", "The server is stopping.");
    const { timeoutMs, memory, memoryBytes } = this.limits;
    const late = new AbortController();
    const message = `The query took more than ${timeoutMs / 1000} s. Narrow it, or run it with "medallion query".`;
    const timer = setTimeout(() => late.abort(new MedallionError("LIMIT_EXCEEDED", message)), timeoutMs);
    const began = performance.now();
    const [lease, signal] = [new FileLease(), AbortSignal.any([gone, late.signal])];
    try {
      const engine = { ...project.engineOptions, memoryLimit: memory, spillFolder: "" };
      await this.#fetch({ ...job, engine, memoryBytes }, lease, signal);
      const answer = await this.#pool.run({ ...job, engine, memoryBytes }, signal);
      return { ...answer, elapsedMs: Math.round(performance.now() - began) };
    } finally {
      clearTimeout(timer);
      lease.release();
    }
  }

  /** A query's process has no credentials, so this one fetches for it. Planning can take any time, and is left to it. */
  async #fetch(job: QueryJob, lease: FileLease, signal: AbortSignal): Promise<void> {
    const paths = lease.hold(remotePathsIn(job.setup ?? job.sql));
    if (paths.length === 0) return;
    const planning = { ...job, setup: `${ALLOW_PLANS};${job.setup ?? ""}`, csvPath: undefined };
    const plan = await planOf(
      async (sql) => (await this.#pool.run({ ...planning, sql }, signal)).rows[0]?.[0],
      job.sql,
    );
    await lease.fetch(plannedAmong(paths, plan), signal);
  }

  /** A user's query, cut at the limits. */
  async table(project: Project, request: QueryRequest, gone: AbortSignal): Promise<Rows> {
    const statements = await sandboxed(project, request);
    return this.#run(project, { ...statements, mostRows: this.limits.rows, mostBytes: MOST_JSON_BYTES }, gone);
  }

  /** A user's query, refused past the limits, since these rows have no way to say that they are not all. */
  async objects(project: Project, request: QueryRequest, gone: AbortSignal): Promise<Record<string, unknown>[]> {
    const { columns, rows, truncated } = await this.table(project, request, gone);
    if (truncated) throw tooLong(this.limits.rows, MOST_JSON_BYTES);
    return rows.map((row) => Object.fromEntries(columns.map(({ name }, index) => [name, row[index]])));
  }

  /** It goes through a file, so that a failure is an error and never a short download. */
  async csv(project: Project, request: QueryRequest, gone: AbortSignal): Promise<Readable> {
    const statements = await sandboxed(project, request);
    const [csvPath, mostRows] = [project.temporary.path(".csv"), this.limits.csvRows];
    const remove = (): Promise<void> => rm(csvPath, { force: true }).catch(() => {});
    try {
      const job = { ...statements, mostRows, mostBytes: MOST_CSV_BYTES, csvPath };
      if ((await this.#run(project, job, gone)).truncated) throw tooLong(mostRows, MOST_CSV_BYTES);
      return (await open(csvPath)).createReadStream().on("close", remove);
    } catch (error) {
      await remove();
      throw error;
    }
  }

  /** The first rows of a scan that the server wrote itself. */
  head(project: Project, scan: Scan, rows: number, gone: AbortSignal): Promise<Rows> {
    const sql = `SELECT * FROM (${(scan.first?.(rows + 1) ?? scan).sql}) LIMIT ${rows + 1}`;
    return this.#run(project, { setup: undefined, sql, mostRows: rows, mostBytes: MOST_JSON_BYTES }, gone);
  }

  close(): void {
    this.#closed = true;
    this.#pool.close();
  }
}
