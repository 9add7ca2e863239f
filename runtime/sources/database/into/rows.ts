import { MedallionError } from "../../../errors.js";
import type { Decision, Write } from "./change.js";
import type { Pair, TableWriter } from "./target.js";

const INCOMING = "medallion_incoming";

/** The first comparison lets the database use an index, and the second is exact. */
function equal({ target }: Write, { field }: Pair, left: string, right: string): string {
  const exact = field.type.kind === "string" ? ` AND ${target.exactly(left)} = ${target.exactly(right)}` : "";
  return `${left} = ${right}${exact}`;
}

/** The databases' own upserts are not used: they need a unique index, and match keys by its collation. */
async function mergeRows(write: Write, writer: TableWriter, table: string, pairs: readonly Pair[]): Promise<number> {
  const { dialect, target, delivery, merge = [] } = write;
  const nameOf = ({ column }: Pair): string => dialect.quote(column.name);
  const names = pairs.map(nameOf).join(", ");
  const keys = pairs.filter(({ field }) => merge.includes(field.name));
  const others = pairs.filter((pair) => !keys.includes(pair));
  const match = keys.map((key) => equal(write, key, `kept.${nameOf(key)}`, `incoming.${nameOf(key)}`)).join(" AND ");
  await writer.run(`CREATE TEMPORARY TABLE ${INCOMING} AS SELECT ${names} FROM ${table} LIMIT 0`);
  await writer.load(INCOMING, pairs, delivery);
  // Rows that have only keys are updated too, so that they are counted.
  const updated = await writer.run(
    target.update(table, INCOMING, (others.length > 0 ? others : keys).map(nameOf), match),
  );
  const inserted = await writer.run(
    `${target.insert} INTO ${table} (${names}) SELECT ${names} FROM ${INCOMING} AS incoming
     WHERE NOT EXISTS (SELECT 1 FROM ${table} AS kept WHERE ${match})`,
  );
  if (updated + inserted > delivery.rows) {
    const message = `${write.label} already has several rows for one merge key (${merge.join(", ")}). Delete the repeats in the database, or merge on other columns.`;
    throw new MedallionError("DUPLICATE_KEY", message);
  }
  return updated + inserted;
}

/** Replaces or merges the rows, within the writer's transaction. */
export async function writeRows(write: Write, writer: TableWriter, table: string, decision: Decision): Promise<void> {
  const { delivery, dialect, target } = write;
  const { pairs, deletes, change } = decision;
  const partition = pairs.find(({ field }) => field.name === delivery.partitionColumn);
  // TRUNCATE would commit in MySQL, and show an empty table to PostgreSQL's readers that began earlier.
  if (deletes === "all") await writer.run(`DELETE FROM ${table}`);
  if (deletes === "partition" && partition && delivery.partition) {
    const key = target.literal(delivery.partition.key);
    await writer.run(
      `DELETE FROM ${table} WHERE ${equal(write, partition, dialect.quote(partition.column.name), key)}`,
    );
  }
  if (delivery.rows === 0) return;
  const taken = await (change.isMerge ? mergeRows(write, writer, table, pairs) : writer.load(table, pairs, delivery));
  if (taken !== delivery.rows)
    throw new Error(`it took ${taken} of ${delivery.rows} rows. See whether a trigger or a rule leaves rows out`);
}
