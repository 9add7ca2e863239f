import { argumentsOf, type BoundExpression, NotUnderstood, typeText } from "./bound-plan.js";
import { constantSql, followsAfterCast, isLossless, type KeyExpression, keyOfCall } from "./key-expressions.js";
import {
  type Division,
  divisionOf,
  type InputColumn,
  type Part,
  type Relation,
  replaceDivisions,
  type Value,
} from "./relation.js";

export function typeOf({ return_type, value, expression_class }: BoundExpression): string {
  const type = return_type ?? value?.type;
  return type ? typeText(type) : /COMPARISON|CONJUNCTION|BETWEEN/.test(expression_class) ? "BOOLEAN" : "";
}

/** Makes the values of one query. */
export class Values {
  /** The columns that decide which rows there are. */
  readonly rowReads = new Set<InputColumn>();
  readonly #ids = new Map<string, number>();
  #count = 0;

  /** A value that is known to equal no other. */
  fresh(type: string, from: readonly Pick<Value, "reads">[] = []): Value {
    return { id: this.#count++, type, reads: new Set(from.flatMap(({ reads }) => [...reads])) };
  }

  decideRows(values: readonly Value[]): void {
    for (const { reads } of values) for (const column of reads) this.rowReads.add(column);
  }

  idOfCall(type: string, result: string, parts: readonly number[], name = ""): number {
    const spelling = JSON.stringify([type, name, result, parts]);
    const id = this.#ids.get(spelling) ?? this.#count++;
    this.#ids.set(spelling, id);
    return id;
  }

  /** `offset` is the position, as the expression counts, of the relation's first column. */
  of(expression: BoundExpression, relation: Relation, offset = 0): Value {
    const type = typeOf(expression);
    if (expression.expression_class === "BOUND_COLUMN_REF")
      throw new NotUnderstood("has a column that is not resolved");
    if (expression.expression_class === "BOUND_REF") {
      const column = relation.columns[(expression.index ?? 0) - offset];
      // A type that differs would mean that some operator's columns were counted wrongly.
      if (!column || (column.type !== "" && column.type !== type))
        throw new NotUnderstood("has a plan whose columns could not be followed");
      return { ...column, type };
    }
    const constant = constantSql(expression);
    if (constant !== undefined) return { ...this.fresh(type), id: this.idOfCall(constant, type, []), constant };
    const parts = argumentsOf(expression).map((part) => this.of(part, relation, offset));
    return this.#call(expression, type, parts, relation);
  }

  #call(call: BoundExpression, type: string, parts: readonly Value[], relation: Relation): Value {
    const keyFrom = (keyOf: (value: Value) => KeyExpression | undefined): KeyExpression | undefined => {
      const keys = parts.flatMap((value) => {
        const key = value.constant === undefined ? keyOf(value) : { sql: value.constant };
        return key ? { ...key, type: value.type } : [];
      });
      return keys.length === parts.length ? keyOfCall(call, type, keys) : undefined;
    };
    const [first] = parts;
    const isPlainCast = first && call.type === "OPERATOR_CAST" && !call.try_cast && isLossless(first.type, type);
    const unknown = { ...this.fresh(type, parts), uncast: isPlainCast ? first : undefined };
    // Only a call that could be written as a key is known to give the same value each time.
    if (!keyFrom(() => ({ sql: "0" }))) return unknown;
    const ids = parts.map(({ id }) => id);
    const id = this.idOfCall(call.type, type, ids, call.try_cast ? "try" : call.name);
    const value = { ...unknown, id, constant: keyFrom(() => undefined)?.sql };
    const varying = parts.find(({ constant }) => constant === undefined);
    const found = new Map<Part, KeyExpression>();
    for (const part of varying ? divisionOf(relation, varying).keys() : []) {
      const key = keyFrom((each) => divisionOf(relation, each).get(part));
      if (key) found.set(part, key);
    }
    addDivision(relation, value, found, false);
    return value;
  }
}

/** Records that a value also divides these parts. If it is a lossless cast, so does the value under it. */
export function addDivision(relation: Relation, value: Value, more: Division, underCast = true): void {
  const known = divisionOf(relation, value);
  if ([...more.keys()].some((part) => !known.has(part)))
    replaceDivisions(relation, [known], new Map([...more, ...known]));
  const { uncast } = value;
  if (!uncast || !underCast) return;
  const castBack = (key: KeyExpression): KeyExpression => ({
    sql: `TRY_CAST(${key.sql} AS ${uncast.type})`,
    follows: followsAfterCast(key, value.type, uncast.type),
  });
  addDivision(relation, uncast, new Map([...more].map(([part, key]) => [part, castBack(key)])));
}

/** Records that two values are equal in every row. */
export function equate(relation: Relation, a: Value, b: Value): void {
  if (a.constant !== undefined || b.constant !== undefined) return;
  addDivision(relation, a, divisionOf(relation, b));
  addDivision(relation, b, divisionOf(relation, a));
  replaceDivisions(relation, [divisionOf(relation, b)], divisionOf(relation, a));
}
