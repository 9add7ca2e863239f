import {
  argumentsOf,
  type BoundExpression,
  boundExpressionsIn,
  conjunctsOf,
  isEquality,
  NotUnderstood,
  type Operator,
} from "./bound-plan.js";
import { divisionOf, type Relation, type Value } from "./relation.js";
import { mixed, product } from "./terms.js";
import { addDivision, equate, type Values } from "./values.js";

/** A value of each side, equal in the rows that match. With `isNullSafe`, null matches null. */
interface Pair {
  readonly left: Value;
  readonly right: Value;
  readonly isNullSafe: boolean;
}

function positionsIn(expression: BoundExpression): number[] {
  return expression.expression_class === "BOUND_REF"
    ? [expression.index ?? 0]
    : argumentsOf(expression).flatMap(positionsIn);
}

function pairsOf(values: Values, join: Operator, left: Relation, right: Relation): Pair[] {
  const pairs: Pair[] = [];
  for (const { comparison, ...sides } of join.conditions ?? []) {
    const pair = { left: values.of(sides.left, left), right: values.of(sides.right, right) };
    values.decideRows([pair.left, pair.right]);
    if (isEquality(comparison)) pairs.push({ ...pair, isNullSafe: comparison !== "COMPARE_EQUAL" });
  }
  const width = left.columns.length;
  const both: Relation = { columns: [...left.columns, ...right.columns], divisions: new Map(), terms: [] };
  for (const conjunct of boundExpressionsIn([join.condition, join.predicate, join.expressions]).flatMap(conjunctsOf)) {
    values.decideRows([values.of(conjunct, both)]);
    const sides = isEquality(conjunct.type) ? argumentsOf(conjunct) : [];
    const ofLeft = sides.find((side) => positionsIn(side).every((position) => position < width));
    const ofRight = sides.find((side) => positionsIn(side).every((position) => position >= width));
    if (ofLeft && ofRight)
      pairs.push({ left: values.of(ofLeft, left), right: values.of(ofRight, right, width), isNullSafe: false });
  }
  values.decideRows((join.duplicate_eliminated_columns ?? []).map((column) => values.of(column, left)));
  return pairs.filter((pair) => pair.left.constant === undefined && pair.right.constant === undefined);
}

/** The columns of a side whose rows may be missing. They are null then, whatever the key. */
const padded = (values: Values, { columns }: Relation): Value[] =>
  columns.map((column) => values.fresh(column.type, [column]));

/** Each row of `kept` has its own result, which rests on the rows of `other` that it matches. */
function keepingRows(kept: Relation, other: Relation, keys: readonly (readonly [Value, Value])[]): Relation {
  for (const [own, matched] of keys) addDivision(kept, own, divisionOf(other, matched));
  return { columns: kept.columns, divisions: kept.divisions, terms: product(kept.terms, mixed(other.terms)) };
}

/** Only the first of a pair that is not null divides it, which is what USING gives. */
function fullJoin(values: Values, left: Relation, right: Relation, pairs: readonly Pair[]): Relation {
  const [leftColumns, rightColumns] = [padded(values, left), padded(values, right)];
  const idAfter = (value: Value, before: Relation, after: readonly Value[]): number | undefined => {
    const own = after[before.columns.findIndex(({ id }) => id === value.id)]?.id;
    const uncast = value.uncast && idAfter(value.uncast, before, after);
    return own ?? (uncast === undefined ? undefined : values.idOfCall("OPERATOR_CAST", value.type, [uncast]));
  };
  const divisions: Relation["divisions"] = new Map();
  for (const pair of pairs) {
    const [a, b] = [idAfter(pair.left, left, leftColumns), idAfter(pair.right, right, rightColumns)];
    if (a === undefined || b === undefined) continue;
    const division = new Map([...divisionOf(left, pair.left), ...divisionOf(right, pair.right)]);
    divisions.set(values.idOfCall("OPERATOR_COALESCE", pair.left.type, [a, b]), division);
    divisions.set(values.idOfCall("OPERATOR_COALESCE", pair.left.type, [b, a]), division);
  }
  return { columns: [...leftColumns, ...rightColumns], divisions, terms: mixed([...left.terms, ...right.terms]) };
}

/** The left rows, each with the answer of IN or EXISTS. A null among the right rows changes IN's answer for every key. */
function markJoin(values: Values, left: Relation, right: Relation, pairs: readonly Pair[]): Relation {
  const always = pairs.filter(({ isNullSafe }) => isNullSafe).map((pair) => [pair.left, pair.right] as const);
  const ifTrue = pairs.map((pair) => [pair.left, divisionOf(right, pair.right)] as const);
  return { ...keepingRows(left, right, always), columns: [...left.columns, { ...values.fresh("BOOLEAN"), ifTrue }] };
}

export function joinOf(values: Values, join: Operator, left: Relation, right: Relation): Relation {
  const pairs = pairsOf(values, join, left, right);
  const fromLeft = pairs.map((pair) => [pair.left, pair.right] as const);
  const fromRight = pairs.map((pair) => [pair.right, pair.left] as const);
  switch (join.join_type ?? "INNER") {
    case "INNER": {
      const columns = [...left.columns, ...right.columns];
      const divisions = new Map([...left.divisions, ...right.divisions]);
      const joined = { columns, divisions, terms: product(left.terms, right.terms) };
      for (const [a, b] of fromLeft) equate(joined, a, b);
      return joined;
    }
    case "LEFT":
    case "SINGLE":
      return { ...keepingRows(left, right, fromLeft), columns: [...left.columns, ...padded(values, right)] };
    case "RIGHT":
      return { ...keepingRows(right, left, fromRight), columns: [...padded(values, left), ...right.columns] };
    case "SEMI":
    case "ANTI":
      return keepingRows(left, right, fromLeft);
    case "MARK":
      return markJoin(values, left, right, pairs);
    case "FULL":
      return fullJoin(values, left, right, pairs);
    default:
      throw new NotUnderstood("has a kind of join that is not followed");
  }
}
