import type { LedgerEntry } from "../../ledger/ledger.js";
import { sqlReadsOf } from "../../project/sql-reads.js";
import type { Step } from "../step-types.js";
import { changedFilesOf } from "./changed-files.js";
import { changedRowsOf } from "./changed-rows.js";
import { expectWorthReading } from "./cost.js";
import { MustBuildInFull } from "./obstacles.js";
import { type QueryFacts, unionOf } from "./query-facts.js";
import type { InputChange } from "./refresh.js";
import type { PinnedInput } from "./seen.js";
import type { TemporaryTables } from "./temporary-tables.js";

/** What changed since `entry`, on the columns that the query and its checks read. */
export async function inputChanges(
  step: Step,
  temporary: TemporaryTables,
  entry: LedgerEntry,
  inputs: readonly PinnedInput[],
  facts: QueryFacts,
): Promise<InputChange[]> {
  const reads = unionOf([facts.body.reads, facts.rowChecks, facts.partitionChecks]);
  const { columnOrders } = await sqlReadsOf(step.project, step.asset);
  const found = [];
  for (const pinned of inputs) {
    const { alias, asset } = pinned.input;
    const [read, then, seen] = [reads.get(alias), entry.inputs[alias], entry.seen?.[alias]];
    if (!read) continue;
    const files = then && seen && (await changedFilesOf(step.project, pinned, then, seen));
    if (!seen || !files)
      throw new MustBuildInFull(
        `What it last read of ${asset.key} is no longer in that table's log, or has other columns now.`,
      );
    const gained = pinned.columns.slice(seen.width);
    if (columnOrders && gained.length > 0)
      throw new MustBuildInFull(`${asset.key} has a new column, and its query takes columns by position.`);
    const late = gained.find(({ name }) => read.has(name));
    if (late) throw new MustBuildInFull(`It now reads "${late.name}", a new column of ${asset.key}.`);
    found.push({ alias, pinned, read, files });
  }
  expectWorthReading(
    step.asset,
    inputs,
    found.map(({ files }) => files),
  );

  const changes: InputChange[] = [];
  for (const { alias, pinned, read, files } of found) {
    const rows = await changedRowsOf(step, temporary, pinned, files, read);
    if (!rows) continue;
    const checked = facts.rowChecks.get(alias);
    if (checked && (await rows.differsOn(checked)))
      throw new MustBuildInFull(`A check reads ${pinned.input.asset.key}, which changed.`);
    changes.push({ ...rows, alias, pinned, before: files.before });
  }
  return changes;
}
