import { traceAll } from "./expressions.js";
import { tracePivot, traceUnpivot } from "./pivots.js";
import { traceQuery } from "./queries.js";
import { type From, NO_TABLES, resolve, type Scope } from "./scope.js";
import { type Expression, folded, type Query, type TableRef } from "./syntax.js";
import {
  asTable,
  type Column,
  either,
  NOTHING,
  named,
  type Relation,
  type Trace,
  together,
  Untraceable,
  unknown,
  usedAs,
  withMark,
} from "./trace.js";

function untraceableTable(what: string): Relation {
  const trace = unknown(`its query reads ${what}, whose columns cannot be traced`);
  return { columns: [{ name: undefined, trace, many: true }], rows: trace };
}

function traceFunction(scope: Scope, { function: call, with_ordinality }: TableRef): Relation {
  const { function_name: name = "", children = [] } = call as Expression;
  const isOneColumn = /^(unnest|range|generate_series)$/.test(name);
  if (!isOneColumn && !/^json_(each|tree)$/.test(name)) return untraceableTable(`${name}()`);
  const trace = usedAs("compute", ...traceAll(scope, children));
  const isKnown = isOneColumn && (name !== "unnest" || children.length === 1);
  const columns: Column[] = [isKnown ? { name, trace } : { name: undefined, trace, many: true }];
  if (isKnown && with_ordinality === "WITH_ORDINALITY") columns.push({ name: "ordinality", trace });
  return { columns, rows: usedAs("join", trace) };
}

function traceValues(scope: Scope, { values = [] }: TableRef): Relation {
  const rows = values.map((row) => traceAll(scope, row));
  const columns = (rows[0] ?? []).map((_, index) => ({
    name: `col${index}`,
    trace: rows.map((row) => row[index] ?? NOTHING).reduce(either),
  }));
  return { columns, rows: NOTHING };
}

function traceTable(scope: Scope, table: TableRef): Relation {
  switch (table.type) {
    case "BASE_TABLE": {
      const isPlain = table.schema_name === undefined || table.schema_name === "recurring";
      const known = isPlain ? scope.relations.get(folded(table.table_name ?? "")) : undefined;
      // Its name is left out, since a file's address may hold a secret.
      return known?.() ?? untraceableTable("a file or a table that is no dependency");
    }
    case "SUBQUERY":
      return traceQuery(scope, table.subquery?.node as Query);
    case "TABLE_FUNCTION":
      return traceFunction(scope, table);
    case "EXPRESSION_LIST":
      return traceValues(scope, table);
    case "PIVOT": {
      const source = { ...scope, from: traceFrom(scope, table.source as TableRef), outer: scope };
      return table.unpivot_names ? traceUnpivot(source, table) : tracePivot(source, table);
    }
    default:
      return untraceableTable("a description of a table");
  }
}

function sharedNames({ ref_type, using_columns = [] }: TableRef, left: From, right: From): readonly string[] {
  if (ref_type !== "NATURAL") return using_columns;
  if ([...left.columns, ...right.columns].some(({ many }) => many))
    throw new Untraceable("its query has a natural join on columns whose names are not known");
  return left.columns.flatMap(({ name }) => (name !== undefined && named(right.columns, name) ? name : []));
}

function traceJoin(scope: Scope, join: TableRef): From {
  const left = traceFrom(scope, join.left as TableRef);
  // Any join may be lateral.
  const right = traceFrom({ ...scope, from: left, outer: scope }, join.right as TableRef);
  const tables = [...left.tables, ...right.tables];
  const keys: Trace[] = [];
  let [leftColumns, rightColumns] = [[...left.columns], right.columns];
  for (const name of sharedNames(join, left, right)) {
    const [a, b] = [left, right].map((from) => resolve({ ...scope, from, outer: undefined }, [name])) as [Trace, Trace];
    keys.push(a, b);
    const trace = join.join_type === "FULL" ? either(a, b) : join.join_type === "RIGHT" ? b : a;
    const own = named(leftColumns, name);
    leftColumns = own
      ? leftColumns.map((column) => (column === own ? { ...column, trace } : column))
      : [...leftColumns, { name, trace }];
    rightColumns = rightColumns.filter((column) => column !== named(right.columns, name));
  }
  const both = { tables, columns: [...leftColumns, ...rightColumns], rows: NOTHING };
  keys.push(...traceAll({ ...scope, from: both, outer: scope }, join.condition));
  const rows = together(left.rows, right.rows, usedAs("join", ...keys));
  return { ...(join.join_type === "SEMI" || join.join_type === "ANTI" ? left : both), rows };
}

export function traceFrom(scope: Scope, table: TableRef): From {
  if (table.type === "EMPTY") return NO_TABLES;
  if (table.type === "JOIN") return traceJoin(scope, table);
  const relation = withMark(traceTable(scope, table), scope.binder.markOf(table));
  const name = table.alias ?? table.table_name ?? table.function?.function_name;
  const columns = asTable(relation.columns, table.column_name_alias).map((column) => ({ ...column, table: name }));
  return { tables: [{ name, columns }], columns, rows: relation.rows };
}
