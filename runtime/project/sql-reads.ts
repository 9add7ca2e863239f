import { type AssetDefinition, keepsBuiltRows } from "../define/asset.js";
import { digest } from "../define/digest.js";
import type { SqlReads } from "../plan/sql-reads.js";
import type { Read } from "../sql/reads.js";
import type { Project } from "./project.js";

/** Whether the body may run with no new rows to read. It must not where that would add rows again, fetch them again, or fail. */
function canRepeat(asset: AssetDefinition): boolean {
  const { mode } = asset.write;
  return !keepsBuiltRows(asset) && mode !== "ignore" && mode !== "error";
}

function columnOrdersOf({ inputs }: AssetDefinition): SqlReads["columnOrders"] {
  const orders = inputs.flatMap(({ alias, asset: { tableColumns } }) =>
    tableColumns ? [[alias, digest(JSON.stringify(tableColumns.map(({ name }) => name)))] as const] : [],
  );
  return Object.fromEntries(orders);
}

export async function sqlReadsOf(project: Project, asset: AssetDefinition): Promise<SqlReads> {
  const { body, checks, usesColumnOrder } = await project.sqlAnswers.readsOf(asset);
  const isRepeatable = canRepeat(asset);
  // Where built rows are kept, a check judges each row as it comes, and is no reason to load any again.
  const reads = [...body, ...(isRepeatable ? Object.values(checks).flat() : [])];
  const namesOf = (picks: (read: Read) => boolean): string[] => [
    ...new Set(reads.filter(picks).map(({ name }) => name)),
  ];
  return {
    today: isRepeatable && reads.some(({ kind }) => kind === "date"),
    unseen: namesOf(({ kind }) => kind !== "file" && (kind !== "date" || !isRepeatable)),
    files: namesOf(({ kind }) => kind === "file").sort(),
    columnOrders: usesColumnOrder && isRepeatable ? columnOrdersOf(asset) : undefined,
  };
}
