import { type Field, isNested } from "../../define/data-type.js";
import { sqlType } from "../../engines/duckdb/sql-text.js";
import type { StoredValue, Understood } from "./analysis.js";
import { hasOneForm, isExactNumber, isTime, type KeyExpression } from "./key-expressions.js";
import type { Fold, Part, Value } from "./relation.js";
import { distributesOver, inputsToEmpty, type Term } from "./terms.js";

/** By changed input: the others to empty, so that the query gives only the rows that come from that one. */
export type Emptied = ReadonlyMap<string, readonly string[]>;

export interface AppendMethod {
  readonly kind: "append";
  readonly emptied: Emptied;
}

export interface FoldMethod {
  readonly kind: "fold";
  readonly emptied: Emptied;
  readonly keys: readonly Field[];
  /** For each other column. `latest` is for a volatile one that no input feeds. */
  readonly folds: ReadonlyMap<string, Fold | "latest">;
}

export interface KeyMethod {
  readonly kind: "key";
  readonly keys: readonly Field[];
  /** By input, for each use of it: how its rows give each key column, where they do. */
  readonly uses: ReadonlyMap<string, readonly (readonly (KeyExpression | undefined)[])[]>;
  /** The changed inputs whose rows do not hold the keys. The query is run on their changed rows to find them. */
  readonly emptied: Emptied;
}

export type Method = AppendMethod | FoldMethod | KeyMethod;

/** More columns would make a key little finer, and slower to match. */
const MOST_KEY_COLUMNS = 3;

const varyingParts = ({ parts }: Understood): Part[] => parts.filter(({ varies }) => varies);
const usesOf = ({ parts }: Understood, alias: string): Part[] => parts.filter((part) => part.alias === alias);

function emptiedFor(terms: readonly Term[], changed: readonly string[]): Emptied | undefined {
  const emptied = new Map<string, string[]>();
  for (const alias of changed) {
    const others = distributesOver(terms, alias) ? inputsToEmpty(terms, alias) : undefined;
    if (!others) return undefined;
    emptied.set(alias, others);
  }
  return emptied;
}

function appendMethod(query: Understood, changed: readonly string[]): AppendMethod | undefined {
  const emptied = varyingParts(query).length === 0 && emptiedFor(query.terms, changed);
  return emptied ? { kind: "append", emptied } : undefined;
}

const underCasts = (value: Value): Value[] => [value, ...(value.uncast ? underCasts(value.uncast) : [])];

/** Whether the column holds the value itself. Between these types, a cast that would round fails the step. */
function isStoredAsGiven({ column, value: { type } }: StoredValue): boolean {
  const stored = sqlType(column.type);
  return type === stored || (isExactNumber(type) && isExactNumber(stored)) || (isTime(type) && isTime(stored));
}

function foldMethod(query: Understood, changed: readonly string[]): FoldMethod | undefined {
  const { grouping, columns } = query;
  const emptied = grouping && varyingParts(query).length === 0 && emptiedFor(grouping.terms, changed);
  if (!grouping || !emptied) return undefined;
  const keys: StoredValue[] = [];
  const folds = new Map<string, Fold | "latest">();
  for (const stored of columns) {
    const { column, value, division } = stored;
    const fold = underCasts(value).find((each) => each.fold?.part === grouping.part)?.fold;
    if (fold && isStoredAsGiven(stored)) folds.set(column.name, fold.by);
    else if (column.volatile && value.reads.size === 0) folds.set(column.name, "latest");
    else if (division.has(grouping.part) || value.constant !== undefined) keys.push(stored);
    else return undefined;
  }
  const tellsApart = (stored: StoredValue): boolean =>
    isStoredAsGiven(stored) || (stored.column.type.kind === "string" && hasOneForm(stored.value.type));
  const isStored = ({ id }: Value): boolean =>
    keys.some((key) => tellsApart(key) && underCasts(key.value).some((each) => each.id === id));
  if (!grouping.keys.every(isStored)) return undefined;
  return { kind: "fold", emptied, keys: keys.map(({ column }) => column), folds };
}

/** Lower is better: a column that tells rows apart, then those by which files can be ruled out, times first. */
function rankOf({ column, division }: StoredValue, isUnique: (stored: Field, key?: KeyExpression) => boolean): number {
  const keys = [...division.values()];
  if (isUnique(column) || keys.some((key) => isUnique(column, key))) return 0;
  if (!keys.some(({ follows }) => follows)) return keys.length > 0 ? 4 : 5;
  const type = sqlType(column.type);
  return isTime(type) ? 1 : isExactNumber(type) ? 2 : 3;
}

/** The terms on whose changed rows the query can be run to find their keys, and the columns that it then gives rightly. */
function searchFor(
  query: Understood,
  alias: string,
): { readonly terms: readonly Term[]; gives(stored: StoredValue): boolean } | undefined {
  const { terms, grouping } = query;
  const varying = varyingParts(query);
  if (varying.length === 0 && distributesOver(terms, alias))
    return { terms, gives: ({ column }) => !column.volatile && !isNested(column.type) };
  if (grouping && varying.every((part) => part === grouping.part) && distributesOver(grouping.terms, alias))
    return { terms: grouping.terms, gives: ({ division }) => division.has(grouping.part) };
  return undefined;
}

function keyMethod(query: Understood, changed: readonly string[], unique: readonly string[]): KeyMethod | undefined {
  const divides = ({ division }: StoredValue, parts: readonly Part[]): boolean =>
    parts.every((part) => division.has(part));
  const isUnique = (column: Field, key?: KeyExpression): boolean =>
    unique.includes(key ? (key.follows?.column ?? "") : column.name);
  // A part that may differ from run to run is safe only if each key has a share of it to itself.
  const candidates = query.columns
    .filter((stored) => divides(stored, varyingParts(query)))
    .sort((a, b) => rankOf(a, isUnique) - rankOf(b, isUnique));
  const held = candidates.filter((stored) => changed.every((alias) => divides(stored, usesOf(query, alias))));
  const found = candidates.filter((stored) =>
    changed.every((alias) => searchFor(query, alias)?.gives(stored) ?? divides(stored, usesOf(query, alias))),
  );
  // All that several inputs hold is the key of their join, whose rows tend to lie in every file.
  const choices = changed.length > 1 ? [found, held] : [held, found];
  const keys = choices.find((choice) => choice.length > 0)?.slice(0, MOST_KEY_COLUMNS);
  if (!keys) return undefined;

  const uses = [...query.reads.keys()].map((alias) => {
    const expressions = usesOf(query, alias).map((use) => keys.map(({ division }) => division.get(use)));
    return [alias, expressions] as const;
  });
  const searched = changed.filter((alias) => !keys.every((key) => divides(key, usesOf(query, alias))));
  const emptied = searched.map(
    (alias) => [alias, inputsToEmpty(searchFor(query, alias)?.terms ?? [], alias) ?? []] as const,
  );
  return { kind: "key", keys: keys.map(({ column }) => column), uses: new Map(uses), emptied: new Map(emptied) };
}

/** The exact ways to follow a change of these inputs, the cheapest first. `unique` names columns that tell rows apart. */
export function methodsFor(
  query: Understood,
  changed: readonly string[],
  isOnlyAdded: boolean,
  unique: readonly string[],
): Method[] {
  const adding = isOnlyAdded ? [appendMethod(query, changed), foldMethod(query, changed)] : [];
  return [...adding, keyMethod(query, changed, unique)].filter((method) => method !== undefined);
}

/** Why `methodsFor` found none. It completes "its query …". */
export function whyNoMethod(query: Understood, changed: readonly string[]): string {
  const varying = varyingParts(query).find((part) => !query.columns.some(({ division }) => division.has(part)));
  if (varying) return `has ${varying.varies}, and no stored column confines that to one key`;
  return `stores no column that tells which of its rows a change of ${changed.join(" and ")} can reach`;
}
