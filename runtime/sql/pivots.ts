import { receiverOf, traceAll, traceExpression } from "./expressions.js";
import { resolve, type Scope } from "./scope.js";
import { expand, starColumns } from "./stars.js";
import { type Expression, type PivotEntry, sameName, type TableRef, withParts } from "./syntax.js";
import { type Column, NOTHING, type Relation, type Trace, together, tracesOf, Untraceable, usedAs } from "./trace.js";

/** The source's columns, less those that these expressions name. */
function columnsBesides(scope: Scope, expressions: readonly Expression[], names: readonly string[] = []): Column[] {
  const mentioned = expressions.flatMap(withParts).flatMap((part): readonly (string | undefined)[] => {
    if (part.class === "STAR") return starColumns(scope, part).map(({ name }) => name);
    return part.column_names ?? receiverOf(part) ?? [];
  });
  const used = [...names, ...mentioned];
  return scope.from.columns.filter((column) => !used.some((name) => sameName(name, column.name)));
}

function labelOf({ alias, values }: PivotEntry): string | undefined {
  const isPlain = values?.every(
    ({ type, value }) => /^(VARCHAR|INTEGER|BOOLEAN)$/.test(type.id) && value !== undefined,
  );
  return alias ?? (isPlain ? values?.map(({ value }) => String(value)).join("_") : undefined);
}

const joined = (...parts: (string | undefined)[]): string | undefined =>
  parts.includes(undefined) ? undefined : parts.join("_");

export function tracePivot(scope: Scope, { pivots = [], aggregates = [], groups }: TableRef): Relation {
  const keys = pivots.flatMap(({ pivot_expressions = [] }) => pivot_expressions);
  const kept =
    groups?.map((name) => ({ name, trace: resolve(scope, [name]) })) ?? columnsBesides(scope, [...keys, ...aggregates]);
  const labels = pivots
    .map(({ entries = [] }) => entries.map(labelOf))
    .reduce((earlier, next) => earlier.flatMap((start) => next.map((end) => joined(start, end))));
  const chosenBy = usedAs("filter", ...traceAll(scope, keys));
  const cells = labels.flatMap((label) =>
    aggregates.map((aggregate) => ({
      name: aggregates.length > 1 || aggregate.alias ? joined(label, aggregate.alias) : label,
      trace: together(traceExpression(scope, aggregate), chosenBy),
    })),
  );
  return { columns: [...kept, ...cells], rows: together(scope.from.rows, usedAs("group", ...tracesOf(kept))) };
}

export function traceUnpivot(scope: Scope, { pivots = [], unpivot_names = [], include_nulls }: TableRef): Relation {
  const { entries = [], unpivot_names: labels = [] } = pivots[0] ?? {};
  const expressions = entries.flatMap(({ star_expr }) => star_expr ?? []);
  if (expressions.length > 0 && unpivot_names.length > 1)
    throw new Untraceable("its query unpivots expressions into several columns");
  const listed = entries.map(({ values = [] }) => values.map(({ value }) => String(value)));
  const columns = unpivot_names.map((name, index) => {
    const plain = listed.flatMap((names): Trace[] => (names[index] ? [resolve(scope, [names[index]])] : []));
    return { name, trace: together(...plain, ...tracesOf(expressions.flatMap((each) => expand(scope, each)))) };
  });
  return {
    columns: [
      ...columnsBesides(scope, expressions, listed.flat()),
      ...labels.map((name) => ({ name, trace: NOTHING })),
      ...columns,
    ],
    rows: together(scope.from.rows, include_nulls ? NOTHING : usedAs("filter", ...tracesOf(columns))),
  };
}
