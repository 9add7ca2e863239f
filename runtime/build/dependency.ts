import type { Dependency } from "../define/body.js";
import { queryArrow } from "../engines/arrow.js";
import type { Row, Session } from "../engines/duckdb.js";
import type { Step } from "./step-types.js";

/** What a `run` body gets as `deps`. `release` frees the connections of streams that it left half read. */
export function dependenciesOf({ project: { engine }, asset, tables, scratch, signal }: Step): {
  deps: Record<string, Dependency>;
  release(): void;
} {
  const streaming = new Set<Session>();
  const finish = (session: Session): void => {
    if (streaming.delete(session)) session.connection.closeSync();
  };
  const dependency = (query: string): Dependency => ({
    async *rows(): AsyncGenerator<Row> {
      const session = await engine.acquire(signal);
      streaming.add(session);
      try {
        for await (const batch of (await session.stream(query)).batches) for (const row of batch) yield row;
      } finally {
        finish(session);
      }
    },
    all: () => engine.use((session) => session.all(query), signal),
    arrow: () => engine.use((session) => queryArrow(session, query, scratch.path(".parquet")), signal),
  });
  const queries = new Map(tables);
  const deps = Object.fromEntries(asset.inputs.map(({ alias }) => [alias, dependency(queries.get(alias) as string)]));
  // After an abort a fetch may still be under way, and those streams end by themselves.
  return { deps, release: () => !signal.aborted && [...streaming].forEach(finish) };
}
