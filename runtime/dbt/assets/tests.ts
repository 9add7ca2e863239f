import type { TableNode, Test } from "../manifest/nodes.js";
import type { Tables } from "./tables.js";

export interface TestCheck {
  readonly name: string;
  /** Gives rows if the test fails. */
  readonly sql: string;
  readonly otherwise: "fail" | "warn";
}

const compact = (text: string): string => text.replace(/\s+/g, "").toLowerCase();

/** The table whose step can run the test: its subject, if the test reads nothing else but what is upstream of that. */
export function ownerOf(
  tables: Tables,
  test: Test,
  upstream: (node: TableNode) => ReadonlySet<TableNode>,
): TableNode | undefined {
  const read = tables.holders(test.parents);
  // The subject is not among the parents if it is an ephemeral model, which has no table.
  const subjects = test.subject ? tables.holders(test.parents.filter((id) => id === test.subject)) : read;
  return subjects.find((subject) => read.every((node) => upstream(subject).has(node)));
}

function failingRows({ failCalc, limit }: Test, sql: string, condition: string): string {
  const rows = limit === undefined ? sql : `select * from (\n${sql}\n) limit ${limit}`;
  if (compact(failCalc) === "count(*)" && ["!=0", "<>0", ">0"].includes(compact(condition))) return rows;
  const verdict = `select ${failCalc} as failures, ${failCalc} ${condition} as fails from (\n${rows}\n) dbt_internal_test`;
  return `select failures from (${verdict}) where fails`;
}

/** A test that can both fail and warn, by different conditions, gives a check for each. */
export function checksOf(test: Test, name: string, sql: string): TestCheck[] {
  const { errorIf, warnIf } = test;
  const warning = { sql: failingRows(test, sql, warnIf), otherwise: "warn" } as const;
  if (errorIf === undefined) return [{ name, ...warning }];
  const failure = { name, sql: failingRows(test, sql, errorIf), otherwise: "fail" } as const;
  return compact(errorIf) === compact(warnIf) ? [failure] : [failure, { name: `${name}_warn`, ...warning }];
}
