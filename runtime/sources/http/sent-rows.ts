import { isDeepStrictEqual } from "node:util";
import { type Reading, readUnwatched, readWatched, type Visit } from "./reply-lists.js";

export interface Page {
  /** What `rows` gave. */
  readonly rows: unknown;
  /** The rows as the service sent them. Undefined if several lists of the reply could be those. */
  readonly sent: readonly unknown[] | undefined;
}

/**
 * Calls `rows` on each reply of a walk, and finds the list that it took them from. `rows` may filter that list or
 * flatten it, and the service counts pages and offsets by what it sent.
 */
export function pageReader<Body>(rowsIn: ((body: Body) => unknown) | undefined): (body: Body) => Page {
  /** Where earlier pages had their rows. */
  let knownPath: string | undefined;
  let clonesReply = false;

  function read(body: Body, find: (body: Body) => unknown): Reading {
    try {
      if (!clonesReply) return readWatched(body, find, knownPath);
    } catch (error) {
      // A stand-in cannot be cloned.
      clonesReply = (error as Error | undefined)?.name === "DataCloneError";
      if (!clonesReply) throw error;
    }
    return readUnwatched(body, find);
  }

  function sourceOf(rows: readonly unknown[], lists: readonly Visit[]): Visit | undefined {
    if (lists.length === 1) return lists[0];
    const ends = [rows[0], rows.at(-1)].filter((row) => typeof row === "object");
    const holders = lists.filter(({ sent }) => {
      const items = Object.values(sent);
      const own = new Set(items);
      if (rows.some((row) => typeof row === "object" && own.has(row))) return true;
      return ends.some((row) => items.some((item) => isDeepStrictEqual(item, row)));
    });
    const arrays = holders.filter(({ sent }) => Array.isArray(sent));
    const [holder, another] = arrays.length > 0 ? arrays : holders;
    if (holder) return another ? undefined : holder;
    const known = lists.find(({ path }) => path === knownPath);
    if (known) return known;
    const filled = lists.filter(({ sent }) => Object.keys(sent).length > 0);
    if (filled.length <= 1) return filled[0] ?? lists[0];
    const longest = filled.reduce((a, b) => (Object.keys(b.sent).length > Object.keys(a.sent).length ? b : a));
    return Object.keys(longest.sent).length === rows.length ? longest : undefined;
  }

  return (body) => {
    if (!rowsIn) return { rows: body, sent: Array.isArray(body) ? body : undefined };
    const { rows, lists } = read(body, rowsIn);
    if (!Array.isArray(rows)) return { rows, sent: undefined };
    if (lists.length === 0) return { rows, sent: rows };
    const source = sourceOf(rows, lists);
    knownPath = source?.path ?? knownPath;
    return { rows, sent: source && Object.values(source.sent) };
  };
}
