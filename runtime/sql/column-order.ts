import type { Session } from "../engines/duckdb/engine.js";
import { parseExpanded } from "./expand-macros.js";
import {
  type Expression,
  expressionsIn,
  isExpression,
  isQuery,
  nodesIn,
  type Query,
  sameName,
  type TableRef,
  withParts,
} from "./syntax.js";

const isStar = (part: Expression): boolean => part.class === "STAR";

/** Whether the query gives its columns in an order that its own text does not state. */
function givesStar(query: Query | undefined): boolean {
  if (!query) return false;
  return query.select_list?.flatMap(withParts).some(isStar) || givesStar(query.left) || givesStar(query.right);
}

const hasUnstatedOrder = ({ type, subquery }: TableRef): boolean => type === "BASE_TABLE" || givesStar(subquery?.node);

/** A set operation, `order by 1`, `order by all`, or a CTE that renames its columns. */
function queryUsesOrder(query: Query): boolean {
  const { left, setop_type, modifiers = [], group_expressions, cte_map } = query;
  if (cte_map?.map?.some(({ value }) => value.aliases?.length && givesStar(value.query.node))) return true;
  if (!givesStar(query)) return false;
  if (left && setop_type !== "UNION_BY_NAME") return true;
  const keys = expressionsIn([modifiers.filter(({ type }) => !type.startsWith("LIMIT")), group_expressions]);
  return keys.some((key) => key.class === "CONSTANT" || isStar(key));
}

/** `#1`, `*columns(*)`, `(a, b) in (from t)`, or a table's name, which stands for its whole row. */
function expressionUsesOrder(expression: Expression, tables: readonly TableRef[]): boolean {
  const { type, subquery_type, subquery, column_names: [name, ...fields] = [] } = expression;
  if (type === "POSITIONAL_REFERENCE" || type === "OPERATOR_UNPACK") return true;
  if (subquery_type === "ANY") return givesStar(subquery?.node);
  return fields.length === 0 && tables.some(({ alias, table_name }) => sameName(alias ?? table_name, name));
}

/** Whether the query may give other rows when its tables have the same columns in another order. */
export async function usesColumnOrder(session: Session, sql: string): Promise<boolean> {
  const nodes = nodesIn(await parseExpanded(session, sql));
  const tables = (nodes.filter((node) => !isExpression(node)) as TableRef[]).filter(hasUnstatedOrder);
  return (
    tables.some(({ column_name_alias }) => column_name_alias?.length) ||
    nodes.filter(isQuery).some(queryUsesOrder) ||
    nodes.filter(isExpression).some((expression) => expressionUsesOrder(expression, tables))
  );
}
