import { typeName } from "../../../define/data-type.js";
import type { Delivery } from "../../../define/destination.js";
import { MedallionError } from "../../../errors.js";
import type { Dialect } from "../dialect.js";
import { layoutOf, type Mark, markIn, randomId, withMark } from "./mark.js";
import type { Change, Pair, StoredTable, TableColumn, Target } from "./target.js";

/** One write to one table. */
export interface Write {
  readonly delivery: Delivery;
  readonly dialect: Dialect;
  readonly target: Target;
  /** As `the table public.revenue`. */
  readonly label: string;
  readonly merge: readonly string[] | undefined;
  readonly takeOver: boolean;
}

export interface Decision {
  readonly change: Change;
  readonly pairs: readonly Pair[];
  /** Which stored rows are deleted. */
  readonly deletes: "all" | "partition" | "none";
  readonly mark: Mark;
}

/** MySQL's indexes have room for only so many columns of text. */
const MOST_INDEXED = 4;

/** Gives the table's mark if it is this output's. */
function expectWritable({ delivery, label, takeOver }: Write, stored: StoredTable): Mark | undefined {
  if (stored.obstacle)
    throw new MedallionError("TABLE_UNSUPPORTED", `${label} ${stored.obstacle}. Write to another table.`);
  const mark = markIn(stored.comment);
  if (mark?.output === delivery.output) return mark;
  if (takeOver) return undefined;
  const whose = mark ? `is written by ${mark.output}` : "exists, and Medallion did not create it";
  throw new MedallionError(
    "ROWS_AT_RISK",
    `${label} ${whose}. Write to another table, or give into() the option takeOver: true to write over its rows.`,
  );
}

function pairOf({ target, label }: Write, field: Pair["field"], column: TableColumn): Pair {
  const capacity = target.capacityOf(column.type);
  if (capacity.kinds.includes(field.type.kind)) return { field, column, capacity };
  throw new MedallionError(
    "SCHEMA_CHANGED",
    `in ${label}, "${column.name}" is ${column.type}, which would not hold every ${typeName(field.type)} exactly. Change it to ${target.typeOf(field.type)} in the database, or cast it in the query.`,
  );
}

function refuseToEmpty({ delivery, label }: Write, differences: readonly string[]): never {
  throw new MedallionError(
    "SCHEMA_CHANGED",
    `${label} holds rows that this write does not replace, and ${differences.join(", and ")}. Undo the edit, alter any such column in the database yourself, or run "medallion materialize ${delivery.output} --from-scratch", which empties the table first.`,
  );
}

/** Decides what the write does to the table as it is now, or refuses it. */
export function decide(write: Write, stored: StoredTable | undefined): Decision {
  const { delivery, dialect, target, merge, label } = write;
  const { partitionColumn, fromScratch } = delivery;
  const own = stored && expectWritable(write, stored);
  const isTaken = stored !== undefined && (own ?? markIn(stored.comment))?.isTaken !== false;
  const layout = layoutOf(delivery, merge !== undefined);

  // PostgreSQL alone tells names apart by case.
  const fold = (name: string): string => (isTaken && !dialect.foldsNames ? name.toLowerCase() : name);
  const existing = new Map(stored?.columns.map((column) => [fold(column.name), column]));
  const added: TableColumn[] = [];
  const retyped: TableColumn[] = [];
  const pairs = delivery.columns.map((field) => {
    const found = existing.get(fold(field.name));
    const wanted = { name: field.name, type: target.typeOf(field.type), nullable: true };
    if (found && (isTaken || found.type === wanted.type)) return pairOf(write, field, found);
    (found ? retyped : added).push(wanted);
    return pairOf(write, field, wanted);
  });
  const isWritten = ({ name }: TableColumn): boolean => pairs.some(({ column }) => column.name === name);
  const dropped = isTaken ? [] : [...existing.values()].filter((column) => !isWritten(column));

  const differences = [
    ...dropped.map(({ name }) => `the output no longer has the column "${name}"`),
    ...retyped.map(({ name, type }) => `"${name}" changes from ${existing.get(name)?.type} to ${type}`),
  ];
  if (stored && !merge && partitionColumn !== undefined) {
    const earlier = markIn(stored.comment)?.layout ?? layout;
    if (earlier !== layout || !existing.has(fold(partitionColumn)))
      differences.push("they are not partitioned as the output is");
  }
  const replacesAll = !merge && partitionColumn === undefined;
  const empties = !replacesAll && differences.length > 0;
  const mayEmpty = partitionColumn === undefined ? fromScratch !== undefined : fromScratch === "table";
  if (empties && !mayEmpty) refuseToEmpty(write, differences);

  const kept = merge ? "none" : "partition";
  const deletes = replacesAll || empties ? "all" : kept;
  if (stored?.cascadesTo && deletes !== "none") {
    throw new MedallionError(
      "ROWS_AT_RISK",
      `replacing the rows of ${label} would delete or change rows of ${stored.cascadesTo}, by its foreign key. Give into() the option merge, or drop that foreign key.`,
    );
  }

  const lookedUpBy = merge ?? [partitionColumn];
  const keys = pairs.filter(({ field }) => lookedUpBy.includes(field.name)).map(({ column }) => column);
  const index = keys.some(({ name }) => stored?.indexed.includes(name)) ? [] : keys.slice(0, MOST_INDEXED);
  const keepsId = own !== undefined && !empties && (own.layout === layout || !replacesAll);
  const mark = { output: delivery.output, isTaken, layout, id: keepsId ? own.id : randomId() };
  const isMerge = stored !== undefined && deletes === "none";
  const comment = withMark(stored?.comment ?? "", mark);
  return { change: { stored, added, dropped, retyped, index, isMerge, comment }, pairs, deletes, mark };
}
