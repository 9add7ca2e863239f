import { argumentsOf, type BoundExpression, boundExpressionsIn, type Operator } from "./bound-plan.js";
import { isExactNumber } from "./key-expressions.js";
import { divisionOf, divisionsAfter, type Fold, type Part, type Relation, type Value } from "./relation.js";
import { mixed } from "./terms.js";
import { typeOf, type Values } from "./values.js";

/** A relation after an operator that puts rows together, and that operator. */
export type Grouped = readonly [Relation, Part];

const IGNORES_ORDER = /^(count(_star|_if|if)?|bool_(and|or)|bit_(and|or|xor)|median|quantile_(cont|disc))$/;

function isSteady({ name = "", children = [] }: BoundExpression): boolean {
  if (name === "min" || name === "max") return true;
  return /^(sum|avg)$/.test(name) ? children.every((child) => isExactNumber(typeOf(child))) : IGNORES_ORDER.test(name);
}

/** DuckDB takes a scalar subquery's row by `first`, and fails if there is a second. A user's aggregate has a real index. */
const takesScalarRow = ({ groupings_index = 0, expressions = [] }: Operator): boolean =>
  !Number.isSafeInteger(groupings_index) && expressions.map(({ name }) => name).join() === "first,count_star";

function foldOf({ name = "", children = [], aggregate_type }: BoundExpression): Fold | undefined {
  if (aggregate_type !== "NON_DISTINCT" || children.length > 1) return undefined;
  if (name === "min" || name === "max") return name;
  const isExactSum = name === "sum" && children.every((child) => isExactNumber(typeOf(child)));
  return isExactSum || /^count(_star|_if|if)?$/.test(name) ? "sum" : undefined;
}

/** Stands for which rows there are. Without it, `count(*)` would read nothing, as a constant or the time does. */
const THE_ROWS = { reads: new Set([{ alias: "", name: "" }]) };

const resultOf = (values: Values, call: BoundExpression, child: Relation): Value =>
  values.fresh(typeOf(call), [THE_ROWS, ...argumentsOf(call).map((part) => values.of(part, child))]);

export function aggregateOf(values: Values, operator: Operator, child: Relation): Grouped {
  const { groups = [], expressions: calls = [], grouping_sets: sets = [], grouping_functions = [] } = operator;
  const unsteady = takesScalarRow(operator) ? undefined : calls.find((call) => !isSteady(call));
  const part: Part = { varies: unsteady && `${unsteady.name}(), whose result can depend on the order of the rows` };
  const given = groups.map((group) => values.of(group, child));
  values.decideRows(given);
  // A column that some grouping set leaves out is null there.
  const isInEverySet = (position: number): boolean => sets.every((set) => set.includes(position));
  const keys = given.map((key, position) => (isInEverySet(position) ? key : values.fresh(key.type, [key])));
  const kept = given.filter((_, position) => isInEverySet(position)).map((key) => divisionOf(child, key));
  const results = calls.map((call): Value => {
    const by = foldOf(call);
    return { ...resultOf(values, call, child), fold: by && { by, part } };
  });
  const relation = {
    columns: [...keys, ...results, ...grouping_functions.map(() => values.fresh(""))],
    divisions: divisionsAfter(child, part, kept),
    terms: mixed(child.terms),
    grouping: sets.length <= 1 ? { part, keys, terms: child.terms } : undefined,
  };
  return [relation, part];
}

export function distinctOf(values: Values, operator: Operator, child: Relation): Grouped {
  const keys = (operator.distinct_targets ?? []).map((target) => values.of(target, child));
  values.decideRows([...keys, ...boundExpressionsIn(operator.order_by).map((order) => values.of(order, child))]);
  const isKey = ({ id }: Value): boolean => keys.some((key) => key.id === id);
  const part: Part = { varies: child.columns.every(isKey) ? undefined : "distinct on, which picks among rows" };
  const kept = keys.map((key) => divisionOf(child, key));
  const relation = {
    columns: child.columns,
    divisions: divisionsAfter(child, part, kept),
    terms: mixed(child.terms),
    grouping: { part, keys, terms: child.terms },
  };
  return [relation, part];
}

function isSteadyWindow(call: BoundExpression): boolean {
  if (/^WINDOW_(RANK|RANK_DENSE|PERCENT_RANK|CUME_DIST)$/.test(call.type)) return true;
  return call.type === "WINDOW_AGGREGATE" && isSteady(call) && !/_ROWS/.test(`${call.start} ${call.end}`);
}

export function windowOf(values: Values, { expressions: calls = [] }: Operator, child: Relation): Grouped {
  const part: Part = { varies: calls.every(isSteadyWindow) ? undefined : "a window whose result can depend on ties" };
  const results = calls.map((call) => resultOf(values, call, child));
  const partitions = calls.map((call) => (call.partitions ?? []).map((key) => values.of(key, child)));
  const [first = [], ...others] = partitions.map((keys) => keys.map((key) => divisionOf(child, key)));
  const kept = first.filter((division) => others.every((each) => each.includes(division)));
  const divisions = divisionsAfter(child, part, kept);
  return [{ columns: [...child.columns, ...results], divisions, terms: mixed(child.terms) }, part];
}
