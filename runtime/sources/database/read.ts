import { createHash } from "node:crypto";
import type { Log } from "../../define/body.js";
import { allRows, type Connection, type Query, type SourceTable, type TableName } from "./dialect.js";
import { cutRanges, rangeScale } from "./ranges.js";
import { boundsQuery, checksumQuery, findColumn, rowsQuery, type Selection } from "./select.js";
import type { Server } from "./server.js";

/** What to read. `select` is given the table as the catalogue has it now. */
export interface Reading {
  readonly server: Server;
  readonly table: TableName;
  select(table: SourceTable): Selection;
  readonly ranges: { readonly column: string; readonly count: number } | undefined;
}

/** Takes from whichever is ready, and never asks one for more before its last piece has been taken. */
async function* interleave<T>(sources: readonly AsyncIterable<T>[]): AsyncGenerator<T> {
  // Not Promise.race, under which a slow source would keep every piece that overtook it in memory.
  const ready: (() => [AsyncIterator<T>, IteratorResult<T>])[] = [];
  let wake = (): void => {};
  const ask = (source: AsyncIterator<T>): void =>
    void source
      .next()
      .then(
        (result) => ready.push(() => [source, result]),
        (error: unknown) =>
          ready.push(() => {
            throw error;
          }),
      )
      .then(() => wake());
  for (const source of sources) ask(source[Symbol.asyncIterator]());
  for (let open = sources.length; open > 0; ) {
    const next = ready.shift();
    if (!next) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
      continue;
    }
    const [source, { done, value }] = next();
    if (done) open--;
    else {
      ask(source);
      yield value;
    }
  }
}

async function queriesFor(connection: Connection, selection: Selection, { ranges }: Reading): Promise<Query[]> {
  if (!ranges || ranges.count < 2) return [rowsQuery(selection)];
  const column = findColumn(selection.table, ranges.column);
  rangeScale(column);
  const [[least, most] = []] = await allRows(connection, boundsQuery(selection, column));
  return cutRanges(column, least, most, ranges.count).map((range) => rowsQuery(selection, range));
}

function recordsOf(batch: readonly unknown[][], { columns }: Selection): object[] {
  return batch.map((cells) => {
    const record: Record<string, unknown> = {};
    for (let index = 0; index < cells.length; index++) {
      const [name, { parse }] = columns[index] as Selection["columns"][number];
      const cell = cells[index];
      record[name] = cell === null || !parse ? cell : parse(cell as never);
    }
    return record;
  });
}

/** The rows in batches, each range over a connection of its own. */
export async function* readRows(reading: Reading, signal: AbortSignal, log: Log): AsyncGenerator<object[]> {
  const { server } = reading;
  const first = await server.connect(signal);
  const connections = [Promise.resolve(first)];
  try {
    const selection = reading.select(await server.describe(first, reading.table));
    const queries = await queriesFor(first, selection, reading);
    if (queries.length > 1) log(`Reading ${queries.length} ranges of ${reading.ranges?.column} at once.`);
    async function* read(query: Query, index: number): AsyncGenerator<unknown[][]> {
      log.debug(query.text);
      connections[index] ??= server.connect(signal);
      yield* (await connections[index]).stream(query);
    }
    for await (const batch of interleave(queries.map(read))) yield recordsOf(batch, selection);
  } finally {
    await Promise.allSettled(connections.map(async (connection) => (await connection).close()));
  }
}

/** Changes if any selected value does, or the type of any selected column. */
export function checksumOf({ server, table, select }: Reading, signal: AbortSignal): Promise<string> {
  return server.use(async (connection) => {
    const selection = select(await server.describe(connection, table));
    const hash = createHash("sha256");
    hash.update(
      JSON.stringify(selection.columns.map(([name, { sourceType, nullable }]) => [name, sourceType, nullable])),
    );
    for await (const batch of connection.stream(checksumQuery(selection))) {
      hash.update(JSON.stringify(batch, (_, value) => (typeof value === "bigint" ? [String(value)] : value)));
    }
    return hash.digest("hex");
  }, signal);
}
