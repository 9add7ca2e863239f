import { tableReads } from "./file-reads.js";
import {
  type Expression,
  isExpression,
  isQuery,
  nodesIn,
  type Query,
  sameName,
  type TableRef,
  withParts,
} from "./syntax.js";

const selectedIn = (query: Query): Expression[] =>
  nodesIn(query)
    .filter(isQuery)
    .flatMap(({ select_list = [] }) => select_list);

/** Whether the query takes columns that it does not name. `count(*)` and `order by all` do not. */
export function selectsStar(query: Query): boolean {
  return selectedIn(query)
    .flatMap(withParts)
    .some((part) => part.class === "STAR");
}

/** Whether it gives an untyped NULL or an empty list under this name. Those bind as integers, and fit any column. */
export function givesBareNull(query: Query, column: string): boolean {
  const isBare = ({ value, function_name, children }: Expression): boolean =>
    value?.type.id === "NULL" || (function_name === "list_value" && children === undefined);
  return selectedIn(query).some((item) => sameName(item.alias, column) && isBare(item));
}

/** The type of their result follows from the value of an argument after the first. */
const TYPED_BY_VALUE =
  /^((struct|union|array)_extract|from_json\w*|json_transform\w*|(list|array)_aggr\w*|aggregate|(try_)?strptime|round|trunc)$/;

const hasParameter = (part: unknown): boolean =>
  nodesIn(part)
    .filter(isExpression)
    .some((each) => each.class === "PARAMETER");

function isShapedByParameter(expression: Expression): boolean {
  if (expression.class === "STAR") return hasParameter(expression.expr);
  const { type, function_name = "", schema, children = [] } = expression;
  if (type !== "ARRAY_EXTRACT" && !TYPED_BY_VALUE.test(function_name)) return false;
  // In `x.round($n)` the first argument stands before the name.
  return hasParameter(schema === undefined ? children.slice(1) : children);
}

/** Whether the query's columns follow from those of its tables alone, whatever a file or a parameter holds. */
export function hasFixedColumns(query: Query): boolean {
  const nodes = nodesIn(query);
  return (
    tableReads(query).length === 0 &&
    !nodes.some((node) => (node as TableRef).type === "PIVOT") &&
    !nodes.filter(isExpression).some(isShapedByParameter)
  );
}
