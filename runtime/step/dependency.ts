import type { Dependency } from "../define/body.js";
import { queryArrow } from "../engines/duckdb/arrow.js";
import type { Session } from "../engines/duckdb/engine.js";
import type { Row } from "../engines/duckdb/values.js";
import type { Step } from "./step-types.js";

/** By hand, since a generator takes three times as long for each row. */
function oneByOne(batches: AsyncGenerator<Row[]>): AsyncIterableIterator<Row> {
  let [batch, index]: [Row[], number] = [[], 0];
  let refill: Promise<boolean | undefined> | undefined;
  const rows: AsyncIterableIterator<Row> = {
    [Symbol.asyncIterator]: () => rows,
    next() {
      if (index < batch.length) return Promise.resolve({ value: batch[index++] as Row, done: false });
      // Callers that do not wait for one another share a refill.
      refill ??= batches.next().then(({ value, done }) => {
        batch = done ? [] : value;
        index = 0;
        refill = undefined;
        return done;
      });
      return refill.then((done) => (done ? { value: undefined, done } : rows.next()));
    },
    async return() {
      batch = [];
      await batches.return(undefined);
      return { value: undefined, done: true };
    },
  };
  return rows;
}

/** What a `run` body gets as `deps`. `release` frees the connections of streams that it left half read. */
export function dependenciesOf({ project: { engine }, asset, tables, scratch, signal }: Step): {
  deps: Record<string, Dependency>;
  release(): void;
} {
  const streaming = new Set<Session>();
  const finish = (session: Session): void => {
    if (streaming.delete(session)) session.close();
  };
  async function* batchesOf(query: string): AsyncGenerator<Row[]> {
    const session = await engine.acquire(signal);
    streaming.add(session);
    try {
      yield* (await session.stream(query, { parsesJson: true })).batches;
    } finally {
      finish(session);
    }
  }
  const dependency = (query: string): Dependency => ({
    rows: () => oneByOne(batchesOf(query)),
    all: () => engine.use((session) => session.all(query, { parsesJson: true }), signal),
    arrow: () => engine.use((session) => queryArrow(session, query, scratch.path(".parquet")), signal),
  });
  const queries = new Map(tables);
  const deps = Object.fromEntries(asset.inputs.map(({ alias }) => [alias, dependency(queries.get(alias) as string)]));
  // After an abort a fetch may still be under way, and those streams end by themselves.
  return { deps, release: () => !signal.aborted && [...streaming].forEach(finish) };
}
