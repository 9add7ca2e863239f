// A process that runs the console's queries, one at a time. The server kills it when a query passes its time.
import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import {
  csvText,
  duckdb,
  Engine,
  isNumeric,
  type QueryResult,
  queryFailure,
  type ResultColumn,
  type Row,
  toJsonValue,
} from "../../../runtime/api/query-process.js";
import type { RowsColumn } from "../../api/index.js";
import { outOfMemory, type QueryAnswer, type QueryJob, type QueryReply } from "./protocol.js";

/** For Node, DuckDB's own code, and the rows on their way out. */
const OVERHEAD_BYTES = 400e6;

const die = (): void => void process.kill(process.pid, "SIGKILL");

function kindOf(column: ResultColumn): RowsColumn["kind"] {
  const name = duckdb().DuckDBTypeId[column.type.typeId] as string;
  if (isNumeric(column)) return "number";
  if (/^(DATE|TIMESTAMP)/.test(name)) return "time";
  if (/^(LIST|ARRAY|STRUCT|MAP)$/.test(name)) return "nested";
  return name === "BOOLEAN" ? "boolean" : "text";
}

async function collect({ columns, batches }: QueryResult, job: QueryJob): Promise<QueryAnswer> {
  const described = columns.map((column) => ({ name: column.name, type: String(column.type), kind: kindOf(column) }));
  const rows: unknown[][] = [];
  let bytes = 0;
  for await (const batch of batches) {
    for (const row of batch) {
      const values = columns.map(({ name }) => toJsonValue(row[name]));
      bytes += Buffer.byteLength(JSON.stringify(values));
      if (rows.length === job.mostRows || bytes > job.mostBytes) return { columns: described, rows, truncated: true };
      rows.push(values);
    }
  }
  return { columns: described, rows, truncated: false };
}

async function writeCsv({ columns, batches }: QueryResult, job: QueryJob, path: string): Promise<QueryAnswer> {
  const file = createWriteStream(path);
  let rows = 0;
  const isTooLong = (): boolean => rows > job.mostRows || file.bytesWritten > job.mostBytes;
  async function* limited(): AsyncGenerator<Row[]> {
    for await (const batch of batches) {
      rows += batch.length;
      if (isTooLong()) return;
      yield batch;
    }
  }
  await pipeline(csvText({ columns, batches: limited() }), file);
  return { columns: [], rows: [], truncated: isTooLong() };
}

async function run(job: QueryJob): Promise<QueryReply> {
  const engine = new Engine(job.engine);
  const tooBig: QueryReply = { error: { code: "LIMIT_EXCEEDED", message: outOfMemory(job.engine.memoryLimit) } };
  // DuckDB's limit leaves out the strings and lists that an expression makes.
  const watchdog = setInterval(() => {
    if (process.memoryUsage.rss() > job.memoryBytes + OVERHEAD_BYTES) die();
  }, 10);
  try {
    return await engine.use(async (session) => {
      if (job.setup) await session.all(job.setup);
      const result = await session.stream(job.sql);
      return { answer: await (job.csvPath ? writeCsv(result, job, job.csvPath) : collect(result, job)) };
    });
  } catch (error) {
    const { code, message } = queryFailure(error);
    return message.startsWith("Out of Memory") ? tooBig : { error: { code, message } };
  } finally {
    await engine.close();
    clearInterval(watchdog);
  }
}

process.on("message", async (job: QueryJob) => {
  const reply = await run(job);
  // What one query left behind must not count against the next, so a swollen process asks to be replaced.
  process.send?.({ ...reply, swollen: process.memoryUsage.rss() > OVERHEAD_BYTES * 0.75 });
});
// A plain exit would wait for a running query.
process.on("disconnect", die);
