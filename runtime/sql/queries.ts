import { isAggregate, traceAll, traceExpression } from "./expressions.js";
import { NO_TABLES, type Scope } from "./scope.js";
import { expand } from "./stars.js";
import { type Expression, expressionsIn, folded, type Query, sameName, withParts } from "./syntax.js";
import { traceFrom } from "./tables.js";
import {
  asTable,
  type Column,
  columnAt,
  either,
  named,
  type Relation,
  type Trace,
  together,
  tracesOf,
  Untraceable,
  usedAs,
  withMark,
} from "./trace.js";

const withRelation = (scope: Scope, name: string, relation: () => Relation): Scope => ({
  ...scope,
  relations: new Map(scope.relations).set(folded(name), relation),
});

function withCtes(outer: Scope, { cte_map }: Query): Scope {
  return (cte_map?.map ?? []).reduce((scope, { key, value }) => {
    let traced: Relation | undefined;
    return withRelation(scope, key, () => {
      traced ??= traceQuery(scope, value.query.node);
      return { ...traced, columns: asTable(traced.columns, value.aliases) };
    });
  }, outer);
}

/** The position that `2` or `#2` means in a GROUP BY or an ORDER BY. */
function positionIn({ class: kind, value, index }: Expression): number | undefined {
  const number = kind === "CONSTANT" && value?.type.id === "INTEGER" ? Number(value.value) : index;
  return number === undefined ? undefined : number - 1;
}

/** What DISTINCT, ORDER BY and LIMIT use. A bare name there is first of all one of the result's. */
function traceModifiers(scope: Scope, { modifiers = [] }: Query, columns: readonly Column[]): Trace[] {
  const traceKey = (key: Expression): Trace => {
    const position = positionIn(key);
    if (position !== undefined) return columnAt(columns, position).trace;
    if (key.class === "STAR" && !key.expr) return together(...tracesOf(columns));
    const own = key.column_names?.length === 1 ? named(columns, key.column_names[0]) : undefined;
    return own?.trace ?? traceExpression(scope, key);
  };
  return modifiers.map((modifier) => {
    if (modifier.type === "ORDER_MODIFIER") return usedAs("sort", ...expressionsIn(modifier).map(traceKey));
    if (modifier.type !== "DISTINCT_MODIFIER") return usedAs("filter", ...traceAll(scope, modifier));
    return usedAs("group", ...(modifier.distinct_on_targets?.map(traceKey) ?? tracesOf(columns)));
  });
}

function traceSelect(outer: Scope, query: Query): Relation {
  const from = traceFrom(outer, query.from_table ?? { type: "EMPTY" });
  const aliases: Column[] = [];
  const unnested: Trace[] = [];
  const scope: Scope = { binder: outer.binder, relations: outer.relations, from, outer, aliases, unnested };
  const columns: Column[] = [];
  const items: Expression[] = [];
  for (const item of query.select_list ?? []) {
    const given = expand(scope, item);
    columns.push(...given);
    items.push(...given.map(() => item));
    if (item.alias !== undefined) aliases.push(...given);
  }

  const grouping =
    query.aggregate_handling === "FORCE_AGGREGATES"
      ? items.flatMap((item, position) =>
          withParts(item).some((part) => isAggregate(scope, part) || part.class === "WINDOW") ? [] : position,
        )
      : (query.group_expressions ?? []).map((key) => positionIn(key) ?? key);
  const keys = grouping.map((key) =>
    typeof key === "number"
      ? {
          written: items[key],
          trace: (query.group_expressions ? columnAt(columns, key) : (columns[key] as Column)).trace,
        }
      : { written: key, trace: traceExpression(scope, key) },
  );
  // HAVING sees no column but those that are grouped, so there an alias hides any other.
  const preferred = aliases.filter(
    ({ name }) => !keys.some(({ written }) => sameName(written?.column_names?.at(-1), name)),
  );
  const rows = together(
    from.rows,
    usedAs("filter", ...traceAll(scope, [query.where_clause, query.qualify])),
    usedAs("filter", ...traceAll({ ...scope, preferred }, query.having)),
    usedAs("group", ...keys.map(({ trace }) => trace)),
    ...traceModifiers(scope, query, columns),
    usedAs("join", ...unnested),
  );
  return { columns, rows };
}

function byPosition(left: readonly Column[], right: readonly Column[]): Column[] {
  if (left.some(({ many }) => many))
    throw new Untraceable("its query has a union of columns whose number is not known");
  return left.map((column, index) => ({ ...column, trace: either(column.trace, columnAt(right, index).trace) }));
}

function byName(left: readonly Column[], right: readonly Column[]): Column[] {
  if ([...left, ...right].some(({ name, many }) => name === undefined && !many))
    throw new Untraceable("its query has a union by name of columns that have none of their own");
  const merge = (column: Column, others: readonly Column[]): Column => {
    const match = named(others, column.name);
    const candidates = match ? [match] : column.many ? [] : others.filter(({ many }) => many);
    return { ...column, trace: tracesOf(candidates).reduce(either, column.trace) };
  };
  const added = right.filter(({ name }) => !named(left, name));
  return [...left.map((column) => merge(column, right)), ...added.map((column) => merge(column, left))];
}

function traceSetOperation(scope: Scope, query: Query): Relation {
  const [left, right] = [query.left, query.right].map((side) => traceQuery(scope, side as Query)) as [
    Relation,
    Relation,
  ];
  const isUnion = query.setop_type?.startsWith("UNION");
  const merge = query.setop_type === "UNION_BY_NAME" ? byName : byPosition;
  const columns = isUnion ? merge(left.columns, right.columns) : left.columns;
  const compared = isUnion && query.setop_all !== false ? [] : tracesOf([...left.columns, ...right.columns]);
  // ORDER BY may use the right side's name for a column.
  const names = isUnion && merge === byPosition && !right.columns.some(({ many }) => many) ? right.columns : [];
  const aliases = names.map(({ name }, index) => ({ name, trace: columnAt(columns, index).trace }));
  const modifiers = traceModifiers({ ...scope, from: NO_TABLES, outer: scope, aliases }, query, columns);
  return {
    columns,
    rows: together(left.rows, right.rows, usedAs(isUnion ? "group" : "filter", ...compared), ...modifiers),
  };
}

const sizeOf = ({ columns, rows }: Relation): number =>
  [rows, ...tracesOf(columns)].reduce((sum, { uses }) => sum + uses.size, 0);

/** Traces the recursive half again and again, until it adds nothing. */
function traceRecursion(scope: Scope, query: Query): Relation {
  const first = traceQuery(scope, query.left as Query);
  // Without their fields, structs cannot change where the count would miss it.
  const flat = asTable(first.columns, query.aliases).map((column) => ({ ...column, trace: together(column.trace) }));
  for (let known: Relation = { ...first, columns: flat }; ; ) {
    const soFar = known;
    const step = traceQuery(
      withRelation(scope, query.cte_name ?? "", () => soFar),
      query.right as Query,
    );
    const columns = byPosition(known.columns, step.columns);
    const keys = query.key_targets
      ? traceAll({ ...scope, from: { ...NO_TABLES, columns }, outer: undefined }, query.key_targets)
      : tracesOf(query.union_all ? [] : columns);
    known = { columns, rows: together(known.rows, step.rows, usedAs("group", ...keys)) };
    if (sizeOf(known) === sizeOf(soFar)) return known;
  }
}

/** What each column of a query, and the choice of its rows, depends on. */
export function traceQuery(outer: Scope, query: Query): Relation {
  return withMark(traceByType(outer, query), outer.binder.markOf(query));
}

function traceByType(outer: Scope, query: Query): Relation {
  const inner = withCtes({ binder: outer.binder, relations: outer.relations, from: NO_TABLES, outer }, query);
  const { type } = query;
  if (type === "SELECT_NODE") return traceSelect(inner, query);
  if (type === "SET_OPERATION_NODE") return traceSetOperation(inner, query);
  if (type === "RECURSIVE_CTE_NODE") return traceRecursion(inner, query);
  throw new Untraceable("its query is of a kind that cannot be traced");
}
