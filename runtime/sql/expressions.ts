import { traceQuery } from "./queries.js";
import { resolve, type Scope } from "./scope.js";
import { starColumns } from "./stars.js";
import { type Expression, expressionsIn, partsOf, type Query, textOf, withParts } from "./syntax.js";
import { columnAt, fieldOf, NOTHING, structOf, type Trace, together, tracesOf, usedAs } from "./trace.js";

/** The name that a column has without an alias, where that is not its whole expression. */
export const nameOf = (expression: Expression): string | undefined =>
  expression.alias ?? expression.column_names?.at(-1);

export const traceAll = (scope: Scope, part: unknown): Trace[] =>
  expressionsIn(part).map((expression) => traceExpression(scope, expression));

export const isAggregate = ({ binder }: Scope, expression: Expression): boolean =>
  expression.class === "FUNCTION" && binder.functions.aggregates.has(expression.function_name ?? "");

/** The column in `x.lower()`. */
export function receiverOf({ catalog, schema }: Expression): string[] | undefined {
  const isSchema = schema === undefined || (/^(main|pg_catalog)$/.test(schema) && (catalog ?? "system") === "system");
  return isSchema ? undefined : [...(catalog ? [catalog] : []), schema];
}

/** A parameter stands for an element of a list, which is an argument and so is counted already. */
function traceLambda(scope: Scope, { lhs, expr }: Expression): Trace {
  const parameters = withParts(lhs as Expression).flatMap(({ column_names = [] }) => column_names);
  const lambdaParameters = [...(scope.lambdaParameters ?? []), ...parameters];
  return traceExpression({ ...scope, lambdaParameters }, expr as Expression);
}

function traceCall(around: Scope, call: Expression): Trace {
  const { function_name: name = "", children = [], filter, filter_expr, ...rest } = call;
  const { functions } = around.binder;
  const aggregates = isAggregate(around, call);
  const scope = aggregates ? { ...around, preferred: undefined } : around;
  const receiver = receiverOf(call);
  const given = receiver ? [resolve(scope, receiver)] : [];
  for (const child of children) {
    // Anywhere else, the arrow is JSON's.
    const isLambda = child.class === "LAMBDA" && given.length > 0 && functions.takingLambdas.has(name);
    given.push(isLambda ? traceLambda(scope, child) : traceExpression(scope, child));
  }
  if (name === "struct_pack" && !receiver)
    return structOf(children.map((child, index) => ({ name: nameOf(child), trace: given[index] as Trace })));
  if (functions.unnesting.has(name)) scope.unnested?.push(...given);
  const isWindow = call.class === "WINDOW";
  if (name === "struct_extract") return traceField(given, children.at(-1));
  // What a window takes from another row, `lag`'s default, is an argument in all but its place in the tree.
  const { default_expr, ...ordering } = rest as { default_expr?: Expression };
  return together(
    usedAs(
      aggregates || call.type === "WINDOW_AGGREGATE" ? "aggregate" : "compute",
      ...given,
      ...traceAll(scope, default_expr),
    ),
    usedAs(isWindow ? "window" : "aggregate", ...traceAll(scope, Object.values(ordering))),
    usedAs("filter", ...traceAll(scope, [filter, filter_expr])),
  );
}

function traceField([struct = NOTHING, ...keys]: readonly Trace[], key: Expression | undefined): Trace {
  const name = textOf(key);
  return name === undefined ? usedAs("compute", struct, ...keys) : fieldOf(struct, name);
}

function traceSubquery(scope: Scope, { subquery, subquery_type, child }: Expression): Trace {
  const { columns, rows } = traceQuery(scope, subquery?.node as Query);
  if (subquery_type === "SCALAR") return together(columnAt(columns, 0).trace, rows);
  const compared = subquery_type === "ANY" ? tracesOf(columns) : [];
  return usedAs("compute", rows, ...compared, ...traceAll(scope, child));
}

export function traceExpression(scope: Scope, expression: Expression): Trace {
  const mark = scope.binder.markOf(expression);
  const trace = traceByClass(scope, expression);
  return mark ? together(trace, mark) : trace;
}

function traceByClass(scope: Scope, expression: Expression): Trace {
  switch (expression.class) {
    case "COLUMN_REF":
      return resolve(scope, expression.column_names ?? []);
    case "POSITIONAL_REFERENCE": {
      const columns = scope.from.tables.flatMap((table) => table.columns);
      return columnAt(columns, (expression.index ?? 1) - 1).trace;
    }
    case "STAR":
      return scope.starred?.trace ?? together(...tracesOf(starColumns(scope, expression)));
    case "SUBQUERY":
      return traceSubquery(scope, expression);
    case "FUNCTION":
    case "WINDOW":
      return traceCall(scope, expression);
  }
  const inner = expression.type === "OPERATOR_UNPACK" ? { ...scope, starred: undefined } : scope;
  const parts = traceAll(inner, partsOf(expression));
  const isField = expression.type === "STRUCT_EXTRACT" || expression.type === "ARRAY_EXTRACT";
  return isField ? traceField(parts, expression.children?.[1]) : usedAs("compute", ...parts);
}
