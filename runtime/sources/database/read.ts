import type { ConnectorReadContext } from "../../define/body.js";
import { lineFormatOf } from "./bulk/formats.js";
import { keepsTypes, type Loaded, loadLines, type Part } from "./bulk/load.js";
import { allRows, type Connection, type SourceTable, type TableName } from "./dialect.js";
import { type AnswerOf, Observer } from "./observing/observer.js";
import { cutRanges, rangeScale } from "./ranges.js";
import { boundsQuery, findColumn, type Range, rowsQuery, type Selection } from "./select.js";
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

async function rangesOf(
  connection: Connection,
  selection: Selection,
  { ranges }: Reading,
): Promise<(Range | undefined)[]> {
  if (!ranges || ranges.count < 2) return [undefined];
  const column = findColumn(selection.table, ranges.column);
  rangeScale(column);
  const [[least, most] = []] = await allRows(connection, boundsQuery(selection, column));
  return cutRanges(column, least, most, ranges.count);
}

function recordsOf(batch: readonly unknown[][], { columns }: Selection): object[] {
  return batch.map((cells) => {
    const record: Record<string, unknown> = {};
    for (let index = 0; index < cells.length; index++) {
      const [name, { parse, omitsNull }] = columns[index] as Selection["columns"][number];
      const cell = cells[index];
      if (cell === null && omitsNull) continue;
      record[name] = cell === null || !parse ? cell : parse(cell as never);
    }
    return record;
  });
}

/**
 * The rows, each range over a connection of its own: as one query for DuckDB where they can come as lines, or else in
 * batches. If the step waits for a token, it gets the answer that `answerOf` makes of the rows' checksum.
 */
export async function* readRows(
  reading: Reading,
  context: ConnectorReadContext,
  answerOf: AnswerOf = (checksum) => checksum,
): AsyncGenerator<object[] | NonNullable<Loaded["rows"]>> {
  const { server } = reading;
  const { signal, log, reportToken } = context;
  const connections: Promise<Connection>[] = [];
  const connection = (index = 0): Promise<Connection> => (connections[index] ??= server.connect(signal));
  const closeAll = (): Promise<unknown> =>
    Promise.allSettled(connections.splice(0).map(async (each) => (await each).close()));
  try {
    const selection = reading.select(await server.describe(await connection(), reading.table));
    const ranges = await rangesOf(await connection(), selection, reading);
    if (ranges.length > 1) log(`Reading ${ranges.length} ranges of ${reading.ranges?.column} at once.`);
    for (const range of ranges) log.debug(rowsQuery(selection, range).text);
    const parts = ranges.map((range, index): Part => ({ range, connection: () => connection(index) }));
    const observer = new Observer(server, selection, { signal, cache: context.cache }, answerOf);
    const format = keepsTypes(selection, context.asset.columns) ? lineFormatOf(server, selection) : undefined;
    // A hash of the lines themselves depends on their order.
    const hashes = reportToken !== undefined && format !== undefined && (!!format.hashedText || parts.length === 1);
    // Before the rows, so that a change while they are read shows as stale afterwards.
    const observe = async (): Promise<void> => reportToken?.(await observer.observe(await connection()));
    if (!hashes) await observe();
    if (format) {
      const proof = hashes ? await observer.proof(await connection()) : undefined;
      const loaded = await loadLines(format, selection, parts, context, hashes);
      if (loaded?.checksum) reportToken?.(await observer.record(await connection(), loaded.checksum, proof));
      if (loaded?.rows) yield loaded.rows;
      if (loaded) return;
      log.debug("Some row cannot come as a line of text, so the rows are read again, value by value.");
      await closeAll();
      if (hashes) await observe();
    }
    async function* read({ range, connection }: Part): AsyncGenerator<unknown[][]> {
      yield* (await connection()).stream(rowsQuery(selection, range));
    }
    for await (const batch of interleave(parts.map(read))) yield recordsOf(batch, selection);
  } finally {
    await closeAll();
  }
}
