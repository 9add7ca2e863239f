import type { KeyExpression } from "./key-expressions.js";
import type { Term } from "./terms.js";

/** One use of an input, or one operator that puts rows together. */
export interface Part {
  readonly alias?: string;
  /** Set if the operator can give other rows from the same ones. It completes "its query has …". */
  readonly varies?: string | undefined;
}

/**
 * What a value divides. The rows that have one value rest only on those rows of each of these parts whose key is that
 * value. Values that are known to be equal share one object.
 */
export type Division = ReadonlyMap<Part, KeyExpression>;

export type Fold = "sum" | "min" | "max";

export interface InputColumn {
  readonly alias: string;
  readonly name: string;
}

/** A column of a relation, or an expression over its columns. */
export interface Value {
  /** The same for two spellings of one expression. */
  readonly id: number;
  /** Empty where the plan does not say. */
  readonly type: string;
  readonly reads: ReadonlySet<InputColumn>;
  /** Its SQL, if it is the same in every row. */
  readonly constant?: string | undefined;
  /** The value that it is a lossless cast of. */
  readonly uncast?: Value | undefined;
  /** For an aggregate: how its results for two sets of rows combine. */
  readonly fold?: { readonly by: Fold; readonly part: Part } | undefined;
  /** For the answer of IN: values, and what each divides among the rows where the answer is true. */
  readonly ifTrue?: readonly (readonly [Value, Division])[] | undefined;
}

/** A relation with one row for each group of the rows of some terms. */
export interface Grouping {
  readonly part: Part;
  readonly keys: readonly Value[];
  readonly terms: readonly Term[];
}

export interface Relation {
  readonly columns: readonly Value[];
  /** By the id of a value. It grows as more is learnt. */
  readonly divisions: Map<number, Division>;
  readonly terms: readonly Term[];
  readonly grouping?: Grouping | undefined;
}

export function divisionOf({ divisions }: Relation, { id }: Value): Division {
  const division = divisions.get(id) ?? new Map();
  divisions.set(id, division);
  return division;
}

/** Gives one division to every value that has one of these. */
export function replaceDivisions({ divisions }: Relation, old: readonly Division[], next: Division): void {
  for (const [id, division] of divisions) if (old.includes(division)) divisions.set(id, next);
}

/** What is left once `part` has put rows together: only values that are the same throughout each set of them divide. */
export function divisionsAfter(relation: Relation, part: Part, kept: readonly Division[]): Map<number, Division> {
  // No row is ever asked for an operator's key, so any SQL will do.
  const next = new Map(kept.map((division) => [division, new Map([...division, [part, { sql: "0" }]])]));
  return new Map(
    [...relation.divisions].flatMap(([id, old]) => (next.has(old) ? [[id, next.get(old) as Division]] : [])),
  );
}
