import type { Write } from "./asset.js";
import { type DataType, type Field, innerSlots } from "./data-type.js";
import type { Partitions } from "./partitions.js";
import { refuse } from "./validation.js";

const HISTORY_COLUMNS: readonly Field[] = [
  {
    name: "valid_from",
    type: { kind: "timestamp" },
    nullable: false,
    description: "When this version of the row was first seen.",
  },
  {
    name: "valid_to",
    type: { kind: "timestamp" },
    nullable: true,
    description: "When it was replaced. Null while it is the present one.",
  },
];

function historyColumns(write: Write): Field[] {
  if (write.mode !== "history") return [];
  const [from, to] = HISTORY_COLUMNS as [Field, Field];
  return [write.at ? { ...from, description: `When this version began, by ${write.at}.` } : from, to];
}

/** Whether a stored table was written as a history. A column that the asset itself declares is no sign of that. */
export function wasHistory(stored: readonly Field[], declared: readonly Field[]): boolean {
  const isEnd = ({ name }: Field): boolean => name === "valid_to";
  return stored.some(isEnd) && !declared.some(isEnd);
}

export const QUARANTINE_COLUMNS: readonly Field[] = [
  {
    name: "_failed_checks",
    type: { kind: "array", element: { type: { kind: "string" }, nullable: true } },
    nullable: true,
    description: "The checks that the row failed; invalid:COLUMN for a value that did not fit.",
  },
  { name: "_raw", type: { kind: "string" }, nullable: true, description: "A row that did not fit, as JSON." },
];

export function partitionField({ column, description }: Partitions): Field {
  return {
    name: column,
    type: { kind: "string" },
    nullable: false,
    description: description ?? "The partition's key.",
  };
}

function expectStorableNames(fields: readonly Field[]): void {
  const seen = new Set<string>();
  const expectInside = (type: DataType): void => {
    if (type.kind === "struct") expectStorableNames(type.fields);
    else for (const slot of innerSlots(type)) expectInside(slot.type);
  };
  for (const { name, type } of fields) {
    if (name === "" || /[\0\t\r\n]|\p{Surrogate}/u.test(name)) {
      refuse(`a column cannot be named ${JSON.stringify(name)}. Give it a name of one line, with no tab in it.`);
    }
    if (name.startsWith("__") || QUARANTINE_COLUMNS.some((reserved) => reserved.name === name.toLowerCase())) {
      refuse(`the column name "${name}" is reserved. Choose another.`);
    }
    if (seen.has(name.toLowerCase())) {
      refuse(`there are two columns named "${name}": names ignore case, and history adds valid_from and valid_to.`);
    }
    seen.add(name.toLowerCase());
    expectInside(type);
  }
}

/** Splits the declared columns into those that the body supplies and all that the table holds. */
export function defineTableColumns(
  declared: readonly Field[],
  partitions: Partitions | undefined,
  write: Write,
): { columns: Field[]; tableColumns: Field[] } {
  const key = declared.find(({ name }) => name === partitions?.column);
  if (key && key.type.kind !== "string") {
    refuse(
      `"${key.name}" is the partition column, a string that Medallion adds. Take it out of columns, or rename one.`,
    );
  }
  const columns = declared.filter((field) => field !== key);
  if (columns.every((field) => field.volatile)) {
    refuse("columns needs at least one that is neither volatile nor the partition column, such as { id: t.int() }.");
  }
  const tableColumns = [
    ...columns,
    ...historyColumns(write),
    ...(partitions ? [partitionField({ ...partitions, description: partitions.description ?? key?.description })] : []),
  ];
  expectStorableNames(tableColumns);
  return { columns, tableColumns };
}
