import { sameName } from "./syntax.js";

/** How a column goes into a value, each more remote than the last. `window` is a window's partition, order or frame. */
export const VALUE_ROLES = ["copy", "compute", "aggregate", "window"] as const;

/** The rest only choose, match, group or order rows. */
export type Role = (typeof VALUE_ROLES)[number] | "filter" | "join" | "group" | "sort";

export interface ColumnName {
  /** The asset's key, as `silver.orders`. */
  readonly asset: string;
  /** The column's name. */
  readonly column: string;
}

/** A column of an input, or why it cannot be said which. */
export type Origin = ColumnName | { readonly unknown: string };

export interface Use {
  readonly origin: Origin;
  readonly role: Role;
}

/** All that one value depends on. */
export interface Trace {
  readonly uses: ReadonlyMap<string, Use>;
  /** Set for a struct whose fields are known. */
  readonly fields?: readonly Column[] | undefined;
}

export interface Column {
  /** Undefined where DuckDB names it after its expression. */
  readonly name: string | undefined;
  readonly trace: Trace;
  /** It stands for any number of columns whose names are not known, as a file's. */
  readonly many?: boolean | undefined;
  /** The name under which its table is in a FROM. */
  readonly table?: string | undefined;
}

export interface Relation {
  readonly columns: readonly Column[];
  /** What decides which rows there are. */
  readonly rows: Trace;
}

/** Thrown where going on would be a guess. Its message says why the query is unknown. */
export class Untraceable extends Error {}

function ofUses(uses: readonly Use[]): Trace {
  const keyOf = ({ origin, role }: Use): string =>
    "unknown" in origin ? origin.unknown : `${role} ${origin.asset} ${origin.column}`;
  return { uses: new Map(uses.map((use) => [keyOf(use), use])) };
}

export const NOTHING: Trace = ofUses([]);

export const copyOf = (origin: ColumnName): Trace => ofUses([{ origin, role: "copy" }]);

export const unknown = (reason: string): Trace => ofUses([{ origin: { unknown: reason }, role: "compute" }]);

const remoteness = (role: Role): number => VALUE_ROLES.indexOf(role as never);

const isValueRole = (role: Role): boolean => remoteness(role) >= 0;

/** The traces, used in a role. A use keeps the more remote of the two; one that chose rows keeps its own. */
export function usedAs(role: Role, ...traces: readonly Trace[]): Trace {
  const keeps = (use: Use): boolean =>
    !isValueRole(use.role) || (isValueRole(role) && remoteness(use.role) >= remoteness(role));
  return ofUses(traces.flatMap(({ uses }) => [...uses.values()]).map((use) => (keeps(use) ? use : { ...use, role })));
}

export const together = (...traces: readonly Trace[]): Trace => usedAs("copy", ...traces);

/** The relation, with something more that decides which rows it has. */
export const withMark = (relation: Relation, mark: Trace | undefined): Relation =>
  mark ? { ...relation, rows: together(relation.rows, usedAs("filter", mark)) } : relation;

export const tracesOf = (columns: readonly Column[]): Trace[] => columns.map(({ trace }) => trace);

export const named = (columns: readonly Column[], name: string | undefined): Column | undefined =>
  columns.find((column) => sameName(column.name, name));

/** A value that is one or the other, as in a union. */
export function either(a: Trace, b: Trace): Trace {
  const others = a.fields?.map(({ name }) => named(b.fields ?? [], name));
  const areAlike = others?.length === b.fields?.length && others?.every(Boolean);
  const fields = areAlike
    ? a.fields?.map((field, index) => ({ ...field, trace: either(field.trace, others?.[index]?.trace ?? NOTHING) }))
    : undefined;
  return { ...together(a, b), fields };
}

export const structOf = (fields: readonly Column[]): Trace => ({
  ...usedAs("compute", ...tracesOf(fields)),
  fields: fields.every(({ name }) => name !== undefined) ? fields : undefined,
});

export const fieldOf = (struct: Trace, name: string | undefined): Trace =>
  named(struct.fields ?? [], name)?.trace ?? usedAs("compute", struct);

/** The fields of a struct, as columns. */
export const spread = (struct: Trace): readonly Column[] =>
  struct.fields ?? [{ name: undefined, trace: usedAs("compute", struct), many: true }];

export function columnAt(columns: readonly Column[], index: number): Column {
  const [only] = columns;
  if (only?.many && columns.length === 1) return { name: undefined, trace: only.trace };
  const column = columns[index];
  if (column && !columns.slice(0, index + 1).some(({ many }) => many)) return column;
  throw new Untraceable("its query takes columns by position, among some whose number is not known");
}

/** Columns as a table has them: the first ones renamed, and repeated names told apart as DuckDB does. */
export function asTable(columns: readonly Column[], aliases: readonly string[] = []): Column[] {
  const renamed = aliases.map((name, index) => ({ name, trace: columnAt(columns, index).trace }));
  const result: Column[] = [];
  for (const column of [...renamed, ...columns.filter(({ many }, index) => many || index >= aliases.length)]) {
    let { name } = column;
    for (let repeat = 1; named(result, name); repeat++) name = `${column.name}_${repeat}`;
    result.push({ ...column, name });
  }
  return result;
}
