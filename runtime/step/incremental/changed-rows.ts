import { containsKind, type Field, isNested } from "../../define/data-type.js";
import type { DataFile } from "../../delta/actions.js";
import { identifier, sqlType, unionAll } from "../../engines/duckdb/sql-text.js";
import { scanAsset } from "../../project/table-scan.js";
import type { Step } from "../step-types.js";
import type { ChangedFiles } from "./changed-files.js";
import type { PinnedInput } from "./seen.js";
import type { TemporaryTables } from "./temporary-tables.js";

/** What an input has gained and lost. Its queries have all the input's columns, but only those that are read have values. */
export interface ChangedRows {
  readonly isOnlyAdded: boolean;
  /** The rows that came and those that went, together. */
  readonly rows: string;
  /** Whether anything changed on these columns alone. */
  differsOn(names: ReadonlySet<string>): Promise<boolean>;
}

export async function scanOf({ project }: Step, pinned: PinnedInput, files: readonly DataFile[]): Promise<string> {
  return (await scanAsset(project, pinned.input.asset, pinned.state, undefined, files)).sql;
}

/** What to group by so that only the very same values meet. DuckDB takes the two zeros of a float for equal. */
function exactly({ name, type }: Field): string[] {
  const column = identifier(name);
  if (!containsKind(type, "double") && !containsKind(type, "float")) return [column];
  return [column, isNested(type) ? `CAST(${column} AS VARCHAR)` : `signbit(${column})`];
}

/** Each distinct row whose `__count` does not add up to zero, with that sum. */
function netOf(counted: string, columns: readonly Field[]): string {
  const selected = [...columns.map(({ name }) => identifier(name)), "CAST(sum(__count) AS BIGINT) AS __count"];
  const groups = columns.length > 0 ? `GROUP BY ${columns.flatMap(exactly).join(", ")}` : "";
  return `SELECT * FROM (SELECT ${selected.join(", ")} FROM (${counted}) ${groups}) WHERE __count <> 0`;
}

/** The change on the columns that are read. Undefined if there is none. */
export async function changedRowsOf(
  step: Step,
  temporary: TemporaryTables,
  pinned: PinnedInput,
  { added, removed }: ChangedFiles,
  read: ReadonlySet<string>,
): Promise<ChangedRows | undefined> {
  const { session } = step;
  if (removed.length === 0) {
    if (added.every(({ rows }) => rows === 0)) return undefined;
    return { isOnlyAdded: true, rows: await scanOf(step, pinned, added), differsOn: async () => true };
  }
  const among = (names: ReadonlySet<string>): Field[] => pinned.columns.filter(({ name }) => names.has(name));
  const counted = async (files: readonly DataFile[], count: number): Promise<string> => {
    const selected = [...among(read).map(({ name }) => identifier(name)), `${count} AS __count`];
    return `SELECT ${selected.join(", ")} FROM (${await scanOf(step, pinned, files)})`;
  };
  const net = await temporary.create(
    netOf(unionAll([await counted(added, 1), await counted(removed, -1)]), among(read)),
  );
  if (net.rows === 0) return undefined;
  const { least, most } = await session.one(`SELECT min(__count) AS least, max(__count) AS most FROM ${net.name}`);
  const selected = pinned.columns.map(({ name, type }) =>
    read.has(name) ? identifier(name) : `CAST(NULL AS ${sqlType(type)}) AS ${identifier(name)}`,
  );
  const repeated = `(SELECT *, unnest(range(abs(__count))) AS __copy FROM ${net.name})`;
  return {
    isOnlyAdded: Number(least) > 0,
    rows: `SELECT ${selected.join(", ")} FROM ${Number(most) > 1 ? repeated : net.name}`,
    differsOn: async (names) => (await session.all(`${netOf(`FROM ${net.name}`, among(names))} LIMIT 1`)).length > 0,
  };
}
