import type { Session } from "../engines/duckdb/engine.js";
import { type ClockKind, clockCalls } from "./clock-calls.js";
import { parseExpanded } from "./expand-macros.js";
import { type Feeds, feedsOf, type QueryShape } from "./feeds.js";
import { tableReads } from "./file-reads.js";
import { folded, type Query } from "./syntax.js";

/** Something that a query reads besides its dependencies. It is plain data, and is stored. */
export interface Read {
  /** `unseen` is a table that cannot be observed, such as a file whose name is computed. */
  readonly kind: ClockKind | "file" | "unseen";
  /** A file's path or glob, as written. Otherwise how a message names it. */
  readonly name: string;
  readonly feeds: Feeds;
}

export type Found = Omit<Read, "feeds"> & { readonly at: object };

async function find(session: Session, query: Query, columns: ReadonlySet<string>): Promise<Found[]> {
  const found: Found[] = await clockCalls(session, query, columns);
  for (const read of tableReads(query)) {
    const { at } = read;
    if (read.kind === "file") found.push({ at, kind: "file", name: read.path });
    else if (read.kind === "unseen") found.push(read);
    else {
      const inner = await parseExpanded(session, read.sql);
      for (const each of inner ? await find(session, inner, columns) : []) found.push({ ...each, at });
    }
  }
  return found;
}

export async function withFeeds(
  session: Session,
  query: Query,
  shape: QueryShape,
  found: readonly Found[],
): Promise<Read[]> {
  const feeds = await feedsOf(
    session,
    query,
    shape,
    found.map(({ at }) => at),
  );
  return found.map(({ kind, name }, index) => ({ kind, name, feeds: feeds[index] as Feeds }));
}

/** What a query reads besides the shape's tables. Text that does not parse cannot run, and so reads nothing. */
export async function readsOf(session: Session, sql: string, shape: QueryShape): Promise<Read[]> {
  const query = await parseExpanded(session, sql);
  if (!query) return [];
  const columns = new Set(shape.tables.flatMap(([, names = []]) => names.map(folded)));
  return withFeeds(session, query, shape, await find(session, query, columns));
}
