import { isRecord } from "../../define/validation.js";

const READS_EVERY_ITEM = new Set<unknown>(
  "filter map flatMap flat forEach reduce reduceRight slice splice concat sort toSorted reverse toReversed".split(" "),
);

/** An array or object of the reply that `rows` reached. */
export interface Visit {
  readonly path: string;
  readonly sent: object;
  /** `rows` went through its items, rather than picking one by its name or position. */
  isList: boolean;
  /** `rows` read its length and each item, which for one or two items may be either. */
  isReadWhole?: boolean;
  /** `rows` turned it into JSON, so what it did with the copy is not known. */
  isCopied?: boolean;
}

const shallowCopy = (value: object): object => (Array.isArray(value) ? [...value] : { ...value });

/** A stand-in for part of a reply, which notes how it is read. Writes go to a copy, so the reply stays as it was sent. */
function watch(value: unknown, path: string, visits: Map<unknown, Visit>): unknown {
  if (typeof value !== "object" || value === null) return value;
  const visit: Visit = { path, sent: value, isList: false };
  const length = Array.isArray(value) ? value.length : undefined;
  const children = new Map<unknown, unknown>();
  const namesRead = new Set<string>();
  let lengthReads = 0;
  const standIn = new Proxy(shallowCopy(value), {
    get(copy, name) {
      const member: unknown = Reflect.get(copy, name);
      if (visit.isList || typeof name === "symbol") return member;
      visit.isCopied ||= name === "toJSON";
      if (length !== undefined) {
        if (Object.hasOwn(value, name)) namesRead.add(name);
        visit.isReadWhole = namesRead.size > length;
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

const liesIn = (inner: Visit, outer: Visit): boolean => inner.path.startsWith(outer.path);

/** The lists that the rows may have come from, going by how the reply was read. */
function listsRead(visits: readonly Visit[]): Visit[] {
  const copies = visits.filter(({ isCopied }) => isCopied);
  const outerCopies = copies.filter((copy) => !copies.some((other) => other !== copy && liesIn(copy, other)));
  const watched = visits.filter((visit) => !outerCopies.some((copy) => liesIn(visit, copy)));
  const lists = [...outerLists(watched), ...outerCopies.flatMap(({ sent, path }) => listsIn(sent, path))];
  if (lists.some(({ sent }) => Object.keys(sent).length > 0)) return lists;
  const short = watched.filter((visit) => visit.isReadWhole && !lists.some((list) => liesIn(list, visit)));
  return [...lists, ...short];
}

/** The value with plain data in place of every stand-in, since `structuredClone` refuses those. */
function withoutStandIns(value: unknown, visits: Map<unknown, Visit>, done = new Map<unknown, unknown>()): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (done.has(value)) return done.get(value);
  const plain = visits.has(value) ? shallowCopy(value) : value;
  done.set(value, plain);
  if (ArrayBuffer.isView(plain)) return plain;
  for (const [name, member] of Object.entries(plain)) {
    const replaced = withoutStandIns(member, visits, done);
    if (typeof member === "object" && replaced !== member) Reflect.set(plain, name, replaced);
  }
  return plain;
}

export interface Reading {
  /** What `rows` gave. */
  readonly rows: unknown;
  /** The lists of the reply that it may have taken them from. */
  readonly lists: readonly Visit[];
}

/** Calls `rows` on a stand-in for the reply. `knownPath` is where earlier pages had their rows. */
export function readWatched<Body>(body: Body, rowsIn: (body: Body) => unknown, knownPath: string | undefined): Reading {
  const visits = new Map<unknown, Visit>();
  const given = rowsIn(watch(body, "", visits) as Body);
  const whole = visits.get(given);
  if (whole) whole.isList = true;
  const visited = [...visits.values()];
  const lists = whole ? [whole] : listsRead(visited);
  if (lists.length === 0) lists.push(...visited.filter(({ path }) => path === knownPath));
  return { rows: withoutStandIns(given, visits), lists };
}

/** The arrays, and the objects that may key rows by id. An array of one item may be only a wrapper around more. */
function listsIn(value: unknown, path: string): Visit[] {
  if (typeof value !== "object" || value === null) return [];
  const list: Visit = { path, sent: value, isList: true };
  if (Array.isArray(value) && value.length > 1) return [list];
  const inner = Object.entries(value).flatMap(([name, member]) => listsIn(member, `${path}${JSON.stringify(name)}`));
  const isKeyed = inner.length === 0 && Object.values(value).every(isRecord);
  return Array.isArray(value) || isKeyed ? [list, ...inner] : inner;
}

/** Calls `rows` on a plain copy of the reply, so any of its lists may be the one. */
export function readUnwatched<Body>(body: Body, rowsIn: (body: Body) => unknown): Reading {
  return { rows: rowsIn(structuredClone(body)), lists: listsIn(body, "") };
}
