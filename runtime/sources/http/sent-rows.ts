import { isRecord } from "../../define/validation.js";

const READS_EVERY_ITEM = new Set<unknown>(
  "filter map flatMap flat forEach reduce reduceRight slice splice concat sort toSorted reverse toReversed".split(" "),
);

/** An array or object of the reply that `rows` reached. */
interface Visit {
  readonly path: string;
  readonly sent: object;
  /** `rows` went through its items, rather than picking one by its name or position. */
  isList: boolean;
}

export interface Page {
  /** What `rows` gave. */
  readonly rows: unknown;
  /** The rows as the service sent them. Undefined if several lists of the reply could be those. */
  readonly sent: readonly unknown[] | undefined;
}

const shallowCopy = (value: object): object => (Array.isArray(value) ? [...value] : { ...value });

/** A stand-in for part of a reply, which notes how it is read. Writes go to a copy, so the reply stays as it was sent. */
function watch(value: unknown, path: string, visits: Map<unknown, Visit>): unknown {
  if (typeof value !== "object" || value === null) return value;
  const visit: Visit = { path, sent: value, isList: false };
  const length = Array.isArray(value) ? value.length : undefined;
  const children = new Map<unknown, unknown>();
  let lengthReads = 0;
  const standIn = new Proxy(shallowCopy(value), {
    get(copy, name) {
      const member: unknown = Reflect.get(copy, name);
      if (visit.isList || typeof name === "symbol") return member;
      if (length !== undefined) {
        // A loop asks for the length once more than there are items, and a library may ask only once.
        const isLoop = name === "length" ? ++lengthReads > length : lengthReads > 0 && Number(name) >= 2;
        visit.isList = isLoop || READS_EVERY_ITEM.has(name);
      }
      if (visit.isList || member !== Reflect.get(value, name) || !Object.hasOwn(value, name)) return member;
      if (!children.has(name)) children.set(name, watch(member, `${path}${JSON.stringify(name)}`, visits));
      return children.get(name);
    },
    ownKeys(copy) {
      // Some services key their rows by id.
      visit.isList ||= length !== undefined || Object.values(value).every(isRecord);
      return Reflect.ownKeys(copy);
    },
  });
  visits.set(standIn, visit);
  return standIn;
}

/** The lists that were gone through, less those that lie inside another. */
function outerLists(visits: readonly Visit[]): Visit[] {
  const lists = visits.filter(({ isList }) => isList);
  const outer = lists.filter((list) => !lists.some((other) => other !== list && list.path.startsWith(other.path)));
  const arrays = outer.filter(({ sent }) => Array.isArray(sent));
  return arrays.length > 0 ? arrays : outer;
}

/**
 * Calls `rows` on each reply of a walk, and finds the list that it took them from. `rows` may filter that list or
 * flatten it, and the service counts pages and offsets by what it sent.
 */
export function pageReader<Body>(rowsIn: ((body: Body) => unknown) | undefined): (body: Body) => Page {
  /** Where earlier pages had their rows. */
  let knownPath: string | undefined;

  function sourceOf(rows: readonly unknown[], lists: readonly Visit[]): Visit | undefined {
    if (lists.length === 1) return lists[0];
    const holders = lists.filter(({ sent }) => {
      const items = new Set(Object.values(sent));
      return rows.some((row) => typeof row === "object" && items.has(row));
    });
    if (holders.length > 0) return holders.length === 1 ? holders[0] : undefined;
    const known = lists.find(({ path }) => path === knownPath);
    if (known) return known;
    const filled = lists.filter(({ sent }) => Object.keys(sent).length > 0);
    if (filled.length <= 1) return filled[0] ?? lists[0];
    const longest = filled.reduce((a, b) => (Object.keys(b.sent).length > Object.keys(a.sent).length ? b : a));
    return Object.keys(longest.sent).length === rows.length ? longest : undefined;
  }

  return (body) => {
    if (!rowsIn) return { rows: body, sent: Array.isArray(body) ? body : undefined };
    const visits = new Map<unknown, Visit>();
    const given = rowsIn(watch(body, "", visits) as Body);
    if (!Array.isArray(given)) return { rows: given, sent: undefined };
    const whole = visits.get(given);
    if (whole) whole.isList = true;
    const visited = [...visits.values()];
    const lists = whole ? [whole] : outerLists(visited);
    if (lists.length === 0) lists.push(...visited.filter(({ path }) => path === knownPath));
    const rows = given.map((row: unknown) => (visits.has(row) ? shallowCopy(row as object) : row));
    if (lists.length === 0) return { rows, sent: rows };
    const originals = given.map((row: unknown) => visits.get(row)?.sent ?? row);
    const source = sourceOf(originals, lists);
    knownPath = source?.path ?? knownPath;
    return { rows, sent: source && Object.values(source.sent) };
  };
}
