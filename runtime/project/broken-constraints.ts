import type { DataFile, MetaData } from "../delta/actions.js";
import { constraintsOf } from "../delta/constraints/constraints.js";
import type { Table } from "../delta/table.js";
import { columnsOf } from "../delta/table-state.js";
import { sqlMessage } from "../engines/duckdb/engine.js";
import { parquetScan } from "../engines/duckdb/parquet-scan.js";
import { isMedallionError, MedallionError } from "../errors.js";
import type { Project } from "./project.js";
import { localFiles } from "./table-scan.js";

/** The conditions that a file has met. A step's files are judged alone first, and then with the commit that they share. */
const met = new WeakMap<DataFile, string>();

/** Fails if a row in these files breaks a constraint that another writer has set on the table. */
export async function expectConstraints(
  project: Project,
  table: Table,
  metaData: MetaData,
  files: readonly DataFile[],
): Promise<void> {
  const constraints = constraintsOf(metaData).filter((constraint) => "sql" in constraint);
  const conditions = constraints.map(({ sql }) => sql).join("\n");
  const unjudged = files.filter((file) => met.get(file) !== conditions);
  if (unjudged.length === 0) return;
  const scan = parquetScan(await localFiles(table, unjudged), columnsOf({ metaData }), metaData.partitionColumns);
  for (const { title, sql } of constraints) {
    const rule = `${title} on ${table.storage.location}`;
    const { broken } = await project.engine
      .use((session) =>
        session.one<{ broken: bigint }>(`SELECT count(*) FILTER (${sql} IS NOT TRUE) AS broken FROM (${scan})`),
      )
      .catch((cause: unknown) => {
        if (isMedallionError(cause)) throw cause;
        throw new MedallionError(
          "CHECK_FAILED",
          `${rule} could not be evaluated, so nothing was committed: ${sqlMessage(cause)}`,
          { cause },
        );
      });
    if (broken === 0n) continue;
    const rows = broken === 1n ? "1 row breaks" : `${broken.toLocaleString("en")} rows break`;
    throw new MedallionError(
      "CHECK_FAILED",
      `${rows} ${rule}, so nothing was committed. A condition that gives null is broken, too.`,
    );
  }
  for (const file of unjudged) met.set(file, conditions);
}
