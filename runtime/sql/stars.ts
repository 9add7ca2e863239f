import { nameOf, traceExpression } from "./expressions.js";
import { resolve, type Scope } from "./scope.js";
import { type Expression, partsOf, type QualifiedName, sameName } from "./syntax.js";
import { type Column, named, spread, Untraceable, usedAs } from "./trace.js";

const BARE_STAR: Expression = { class: "STAR", type: "STAR", exclude_list: [] };

const isNamedBy = (column: Column, name: QualifiedName): boolean =>
  sameName(column.name, name.column) && (name.table === undefined || sameName(column.table, name.table));

function candidatesFor(scope: Scope, { relation_name }: Expression): readonly Column[] {
  if (relation_name === undefined) return scope.from.columns;
  const table = scope.from.tables.find(({ name }) => sameName(name, relation_name));
  return table?.columns ?? spread(resolve(scope, [relation_name]));
}

/** Those that a pattern, a list or a lambda picks, under the names that it gives them. */
function picked(scope: Scope, columns: readonly Column[], selector: Expression): Column[] {
  if (columns.some(({ name, many }) => name === undefined && !many))
    throw new Untraceable("its query picks by name among columns that have none of their own");
  const known = columns.filter((column) => named(columns, column.name) === column);
  const names = known.map(({ name }) => name as string);
  const picks = new Map((names.length > 0 ? scope.binder.pick(selector, names) : []).map(([name, at]) => [at, name]));
  return columns.flatMap((column) => {
    const name = picks.get(known.indexOf(named(known, column.name) as Column));
    return column.many ? column : name === undefined ? [] : { ...column, name };
  });
}

/** The columns of `*`, `t.*` or `COLUMNS(…)`. An alias may be a template for their names. */
export function starColumns(scope: Scope, star: Expression, alias?: string): Column[] {
  const { exclude_list = [], qualified_exclude_list = [], replace_list = [], rename_list = [], expr } = star;
  const excluded = [...exclude_list.map((column) => ({ column })), ...qualified_exclude_list];
  const candidates = candidatesFor(scope, star);
  const hasHidden = candidates.length < scope.from.tables.flatMap(({ columns }) => columns).length;
  if (qualified_exclude_list.length > 0 && hasHidden && star.relation_name === undefined)
    throw new Untraceable("its query excludes a table's column from a join with USING");
  const replacement = (value: Expression): Column["trace"] => traceExpression({ ...scope, starred: undefined }, value);

  const columns = candidates.flatMap((column) => {
    if (excluded.some((name) => isNamedBy(column, name))) return [];
    const replaced = replace_list.find(({ key }) => sameName(key, column.name));
    if (replaced && named(candidates, column.name) !== column) return [];
    const name = rename_list.find(({ key }) => isNamedBy(column, key))?.value ?? column.name;
    return { name, many: column.many, trace: replaced ? replacement(replaced.value) : column.trace };
  });
  // What is replaced may be among the columns that cannot be listed.
  for (const { key, value } of replace_list)
    if (!named(candidates, key)) columns.push({ name: key, many: false, trace: replacement(value) });
  return expr || alias ? picked(scope, columns, { ...BARE_STAR, columns: star.columns, expr, alias }) : columns;
}

/** The `COLUMNS` for each of whose columns the expression is repeated. */
function repeatingStar(expression: Expression): Expression | undefined {
  if (expression.class === "STAR") return expression.columns ? expression : undefined;
  return expression.type === "OPERATOR_UNPACK" ? undefined : partsOf(expression).map(repeatingStar).find(Boolean);
}

/** `* LIKE 'a%'` and its kin: the same filter, on a star with nothing else to it. */
function nameFilter(item: Expression): { star: Expression; selector: Expression } | undefined {
  const [first, ...others] = item.children ?? [];
  if (first?.class === "STAR" && !first.columns && item.class === "FUNCTION" && others.length > 0)
    return { star: first, selector: { ...item, children: [BARE_STAR, ...others] } };
  const inner = item.type === "OPERATOR_NOT" && first ? nameFilter(first) : undefined;
  return inner && { star: inner.star, selector: { ...item, children: [inner.selector] } };
}

/** The columns that one item of a select list gives. */
export function expand(scope: Scope, item: Expression): readonly Column[] {
  const filter = nameFilter(item);
  if (filter) return picked(scope, starColumns(scope, filter.star), filter.selector);
  const star = item.class === "STAR" ? item : repeatingStar(item);
  if (star) {
    return starColumns(scope, star, item.alias).flatMap((starred) =>
      expandOne({ ...scope, starred }, item, starred.name).map((column) =>
        starred.many ? { ...column, name: undefined, many: true } : column,
      ),
    );
  }
  return expandOne(scope, item, nameOf(item));
}

function expandOne(scope: Scope, item: Expression, name: string | undefined): readonly Column[] {
  const trace = traceExpression(scope, item);
  if (!/^(unnest|unlist)$/.test(item.function_name ?? "")) return [{ name, trace }];
  // A struct gives a column for each field, and a list one column. Only a list's column can be given a name.
  const [argument, ...options] = item.children ?? [];
  const fields = argument && traceExpression(scope, argument).fields;
  if (options.length === 0 && (fields || name !== undefined)) return fields ?? [{ name, trace }];
  return spread(usedAs("compute", trace));
}
