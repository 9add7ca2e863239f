import type { MetaData } from "../actions.js";
import { storedFields } from "../field-metadata.js";
import { columnsOf } from "../table-state.js";
import { translate } from "./translate.js";

/** A condition that another writer has set, and that has to be true of every row: null breaks it, too. */
export type Constraint = {
  /** As messages call it. */
  readonly title: string;
  /** Of a CHECK constraint. */
  readonly name?: string;
  /** Of a rule in a column's metadata: the names that lead to that column. */
  readonly path?: readonly string[];
} & ReturnType<typeof translate>;

const PREFIX = "delta.constraints.";
export const INVARIANT = "delta.invariants";
export const TEXT_TYPE = "__CHAR_VARCHAR_TYPE_STRING";

function invariantText(stored: unknown): string {
  try {
    return String((JSON.parse(String(stored)) as { expression: { expression: string } }).expression.expression);
  } catch {
    return String(stored);
  }
}

function readConstraints(metaData: MetaData): Constraint[] {
  const found: Constraint[] = [];
  const add = (title: string, expression: string, place: Pick<Constraint, "name" | "path">): void =>
    void found.push({ title: `${title} (${expression})`, ...place, ...translate(expression, columnsOf({ metaData })) });
  for (const [key, expression] of Object.entries(metaData.configuration)) {
    const name = key.slice(PREFIX.length);
    if (key.toLowerCase().startsWith(PREFIX)) add(`the CHECK constraint "${name}"`, expression, { name });
  }
  // Few tables have rules on their columns, and a status reads every table's schema. An escape could hide a rule's name.
  if (![INVARIANT, TEXT_TYPE, "\\u"].some((text) => metaData.schemaString.includes(text))) return found;
  for (const { path, metadata } of storedFields(JSON.parse(metaData.schemaString))) {
    const column = `column "${path.join(".")}"`;
    if (INVARIANT in metadata) add(`the invariant of ${column}`, invariantText(metadata[INVARIANT]), { path });
    const [, longest] = /^(?:var)?char\((\d+)\)$/i.exec(String(metadata[TEXT_TYPE])) ?? [];
    const name = path.map((part) => `\`${part.replaceAll("`", "``")}\``).join(".");
    if (longest) add(`the length of ${column}`, `${name} IS NULL OR length(${name}) <= ${longest}`, { path });
  }
  return found;
}

const known = new WeakMap<MetaData, readonly Constraint[]>();

/** A table's CHECK constraints, its invariants, and the lengths of its `varchar(n)` columns. */
export function constraintsOf(metaData: MetaData): readonly Constraint[] {
  const constraints = known.get(metaData) ?? readConstraints(metaData);
  known.set(metaData, constraints);
  return constraints;
}
