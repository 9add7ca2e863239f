// Socrata's /resource endpoints for New York's trip records.
import type { DuckDBInstance } from "@duckdb/node-api";
import { messageOf } from "../../../runtime/errors.js";
import { openDatabase } from "../data-files.js";
import { json, type Reply, serve, throttle } from "../server.js";
import type { StartStandIn } from "../stand-in.js";
import { createTable, DATA_SETS, type DataSet, insertTrips, loadFiles } from "./data-sets.js";
import { sampleTrips } from "./sample.js";
import { toSql } from "./soql.js";

const refusal = (status: number, code: string, message: string): Reply =>
  json({ code, error: true, message, data: {} }, status);

const SODA_TYPES: Readonly<Record<string, string>> = { TIMESTAMP: "floating_timestamp", VARCHAR: "text" };

/** Every value is text, and a null is left out. */
async function rowsReply(database: DuckDBInstance, sql: string): Promise<Reply> {
  const connection = await database.connect();
  try {
    const described = (await connection.runAndReadAll(`describe ${sql}`)).getRowsJS() as string[][];
    const names = described.map(([name]) => name);
    const types = described.map(([, type = ""]) => SODA_TYPES[type] ?? "number");
    const members = names.map((name, index) => {
      const column = `#${index + 1}`;
      const text =
        types[index] === "floating_timestamp" ? `strftime(${column}, '%Y-%m-%dT%H:%M:%S.%g')` : `${column}::varchar`;
      return `'${JSON.stringify(name).replaceAll("'", "''")}:' || to_json(${text})`;
    });
    const rows = await connection.runAndReadAll(`select '{' || concat_ws(',', ${members}) || '}' from (${sql})`);
    const headers = { "x-soda2-fields": JSON.stringify(names), "x-soda2-types": JSON.stringify(types) };
    return { headers, body: `[${(rows.getColumnsJS()[0] ?? []).join(",\n")}]` };
  } finally {
    connection.closeSync();
  }
}

export const start: StartStandIn = async (contents) => {
  const database = await openDatabase();
  const writer = await database.connect();
  for (const set of DATA_SETS) await createTable(writer, set);

  let batches = 0;
  async function advance(): Promise<string> {
    let allNews = "";
    for (const set of DATA_SETS) {
      const { trips, publishedAt, news } = sampleTrips(set, batches);
      await insertTrips(writer, set, trips, publishedAt);
      allNews += news;
    }
    batches++;
    return allNews;
  }
  while (contents.kind === "sample" && batches <= contents.advances) await advance();
  const served = contents.kind === "data" ? await loadFiles(writer, contents.folder) : DATA_SETS;

  const secondsOverLimit = throttle(1000);
  const warm = new Set<DataSet>();
  const server = await serve(async ({ pathname, searchParams: query }, { headers }) => {
    if (!headers["x-app-token"] && !query.has("$$app_token") && secondsOverLimit() > 0) {
      return refusal(429, "too_many_requests", "Too many requests. Use an app token.");
    }
    const set = served.find(({ id }) => pathname === `/resource/${id}.json`);
    if (!set) return refusal(404, "dataset.missing", "No such data set, or the data folder has no file of its colour.");
    // The first page asked of a data set is "still being worked on", so that every run meets a 202.
    if (query.has("$offset") && !warm.has(set)) {
      warm.add(set);
      return json({}, 202);
    }
    try {
      return await rowsReply(database, toSql(query, set));
    } catch (error) {
      return refusal(400, "query.soql.invalid", messageOf(error).split("\n")[0] ?? "");
    }
  });

  return {
    env: { SOCRATA_URL: server.url },
    advance,
    async close() {
      await server.close();
      writer.closeSync();
      database.closeSync();
    },
  };
};
