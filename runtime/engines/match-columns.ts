import { type Field, typeName } from "../define/data-type.js";
import { suggest } from "../define/suggest.js";
import { MedallionError } from "../errors.js";

export interface MatchOptions {
  /** Who gave the rows, for messages: "the query". */
  readonly subject: string;
  /** Whether a column that is not declared may be dropped. */
  readonly isSpare: (name: string) => boolean;
  /** Whether a nullable column may be absent. */
  readonly mayOmitNullable?: boolean;
  /** Whether differences are only listed. The query that is made then is not one to run. */
  readonly listsDifferences?: boolean;
}

/** A column of a result, with its type as its engine spells it. */
export interface GivenColumn {
  readonly name: string;
  readonly type: unknown;
}

export interface Match {
  /** Where each declared column is among those given. -1 if it is absent. */
  readonly positions: readonly number[];
  /** A message for each column that is absent, repeated or not declared. */
  readonly differences: readonly string[];
  /** The spare columns. */
  readonly dropped: readonly GivenColumn[];
}

/** Matches the columns that are given to the declared ones, by name. It fails with all the differences at once. */
export function matchColumns(given: readonly GivenColumn[], columns: readonly Field[], options: MatchOptions): Match {
  const { subject } = options;
  const names = given.map(({ name }) => name.toLowerCase());
  const declaredNames = columns.map(({ name }) => name);
  const declared = new Set(declaredNames.map((name) => name.toLowerCase()));
  const undeclared = given.filter(({ name }) => !declared.has(name.toLowerCase()));
  const differences: string[] = [];
  const positions = columns.map(({ name, type, nullable }) => {
    const position = names.indexOf(name.toLowerCase());
    if (position !== names.lastIndexOf(name.toLowerCase()))
      differences.push(`${subject} gives two columns named "${name}". Drop or rename one.`);
    if (position < 0 && !(nullable && options.mayOmitNullable))
      differences.push(`${subject} has no column "${name}", which is declared ${typeName(type)}.`);
    return position;
  });
  const firstAbsence = differences.findIndex((message) => message.startsWith(`${subject} has no column`));
  if (firstAbsence >= 0) differences[firstAbsence] += ` It has: ${given.map(({ name }) => name).join(", ")}.`;
  const dropped: GivenColumn[] = [];
  for (const column of undeclared) {
    const { name, type } = column;
    if (options.isSpare(name)) dropped.push(column);
    else
      differences.push(
        `${subject} gives "${name}", which is not a declared column. Its type is ${type}. Declare it, or leave it out. ${suggest(name, declaredNames)}`.trim(),
      );
  }
  if (differences.length > 0 && !options.listsDifferences)
    throw new MedallionError("COLUMN_MISMATCH", differences.join(" Also, "));
  return { positions, differences, dropped };
}
