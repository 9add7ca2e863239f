import { NotUnderstood } from "./bound-plan.js";

/**
 * A relation is the `union all` of some terms. A term joins the rows of its `joined` inputs one by one, so each of their
 * rows adds rows of its own and takes none away. It may rest on its `other` inputs in any way.
 */
export interface Term {
  readonly joined: readonly string[];
  readonly other: readonly string[];
}

export const NO_INPUT: readonly Term[] = [{ joined: [], other: [] }];

const MOST_TERMS = 2000;

const inputsOf = (terms: readonly Term[]): string[] => [
  ...new Set(terms.flatMap(({ joined, other }) => [...joined, ...other])),
];

/** Rows that may each rest on any of those of the terms. */
export const mixed = (terms: readonly Term[]): Term[] => [{ joined: [], other: inputsOf(terms) }];

export function product(left: readonly Term[], right: readonly Term[]): Term[] {
  if (left.length * right.length > MOST_TERMS) throw new NotUnderstood("joins too many unions");
  return left.flatMap((a) =>
    right.map((b) => ({ joined: [...a.joined, ...b.joined], other: [...a.other, ...b.other] })),
  );
}

/** Whether each row of the input adds its own rows, whatever the input's other rows are. */
export function distributesOver(terms: readonly Term[], alias: string): boolean {
  return terms.every(
    ({ joined, other }) => !other.includes(alias) && joined.indexOf(alias) === joined.lastIndexOf(alias),
  );
}

/** The inputs to empty so that only the rows that come from this one are left. Undefined if no choice does that. */
export function inputsToEmpty(terms: readonly Term[], alias: string): string[] | undefined {
  const needed = inputsOf(terms.filter(({ joined }) => joined.includes(alias)));
  const emptied = terms
    .filter(({ joined }) => !joined.includes(alias))
    .map(({ joined }) => joined.find((each) => !needed.includes(each)));
  return emptied.every((each) => each !== undefined) ? emptied : undefined;
}
