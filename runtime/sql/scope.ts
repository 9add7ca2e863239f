import type { Binder } from "./binder.js";
import { sameName } from "./syntax.js";
import {
  type Column,
  fieldOf,
  NOTHING,
  named,
  type Relation,
  structOf,
  type Trace,
  together,
  tracesOf,
  unknown,
} from "./trace.js";

/** What a FROM clause gives. `columns` are those of `*`, in which a column of USING stands once. */
export interface From extends Relation {
  readonly tables: readonly { readonly name: string | undefined; readonly columns: readonly Column[] }[];
}

export const NO_TABLES: From = { tables: [], columns: [], rows: NOTHING };

/** What the names in an expression can mean. */
export interface Scope {
  readonly binder: Binder;
  /** The inputs and the CTEs, by folded name. A CTE that nothing reads is never traced. */
  readonly relations: ReadonlyMap<string, () => Relation>;
  readonly from: From;
  /** The query around this one, or the tables to its left. */
  readonly outer?: Scope | undefined;
  /** The select list so far. */
  readonly aliases?: readonly Column[] | undefined;
  /** Those that come before a column of the same name. */
  readonly preferred?: readonly Column[] | undefined;
  readonly lambdaParameters?: readonly string[] | undefined;
  /** The column that `COLUMNS` stands for this time. */
  readonly starred?: Column | undefined;
  /** Gathers the lists that the select list makes rows of. */
  readonly unnested?: Trace[] | undefined;
}

/** Written as names, these are calls. */
const NILADIC = /^(current_(catalog|date|role|schema|time|timestamp|user)|localtime(stamp)?|(session_)?user)$/i;

/** What a name would mean if no table had columns that cannot be listed. */
function listed({ from, preferred = [], lambdaParameters = [] }: Scope, path: readonly string[]): Trace | undefined {
  const [first, second] = path;
  if (lambdaParameters.some((name) => sameName(name, first))) return NOTHING;
  const own = from.tables.filter(({ name }) => sameName(name, first)).flatMap(({ columns }) => columns);
  const qualified = named(own, second);
  if (qualified) return path.slice(2).reduce(fieldOf, qualified.trace);
  const column = named(path.length === 1 ? preferred : [], first) ?? named(from.columns, first);
  if (column && !own.some(({ many }) => many)) return path.slice(1).reduce(fieldOf, column.trace);
  if (own.length === 0) return undefined;
  if (second === undefined) return column?.trace ?? structOf(own);
  const unlisted = own.filter(({ many }) => many);
  return unlisted.length > 0 ? together(...tracesOf([...unlisted, ...(column ? [column] : [])])) : undefined;
}

function lookUp(scope: Scope, path: readonly string[]): Trace | undefined {
  const found = listed(scope, path);
  if (found) return found;
  const names = path.length > 1 && sameName(path[0], "alias") ? path.slice(1) : path;
  const alias = named(scope.aliases?.toReversed() ?? [], names[0]);
  const further = alias ? names.slice(1).reduce(fieldOf, alias.trace) : scope.outer && lookUp(scope.outer, path);
  const candidates = [...tracesOf(scope.from.columns.filter(({ many }) => many)), ...(further ? [further] : [])];
  if (candidates.length < 2) return candidates[0];
  return together(...candidates, unknown(`"${path.join(".")}" could be a column of more than one table`));
}

/** Resolves a name such as `x`, `t.x` or `t.x.field`, in DuckDB's order. */
export function resolve(scope: Scope, path: readonly string[]): Trace {
  const name = path.join(".");
  return lookUp(scope, path) ?? (NILADIC.test(name) ? NOTHING : unknown(`"${name}" could not be traced`));
}
