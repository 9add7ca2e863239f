import type { AssetDefinition } from "../../define/asset.js";
import { accumulates, keepsBuiltRows, readsAdded } from "../../define/asset.js";
import { stableJson } from "../../define/digest.js";
import { infersColumns } from "../../define/inferred.js";
import { takesColumnsFromRows } from "../../define/python-file.js";
import type { CodeVersion, Ledger, LedgerEntry } from "../../ledger/ledger.js";
import { schemeOf } from "../../ledger/rules.js";
import { advisedCommand } from "../advised-command.js";
import type { AssetFacts, Facts, StoredShape } from "../facts.js";
import type { CodeChange } from "./code-change.js";
import { keyRisk, precisionRisks } from "./identity-change.js";
import { compareShapes } from "./shape-change.js";

/** What an edit does to a table's stored rows, as `status`, `plan` and `check` tell it beforehand. */
export interface Edit {
  /** `keep`: nothing runs. `run`: the body does. `migrate`: the rows are carried over. `refuse`: the steps fail. */
  readonly result: "keep" | "run" | "migrate" | "refuse";
  /** What was edited, and what comes of it. */
  readonly message: string;
  /** With `keep`: the next run records a baseline or a new column, though it has no step for that. */
  readonly pending?: boolean | undefined;
}

/** An edit that has to be dealt with for the whole table, before any of its partitions is built. */
export interface TableEdit {
  readonly message: string;
  /** Undefined if every row can be carried over. */
  readonly refusal: "ROWS_AT_RISK" | "SCHEMA_CHANGED" | undefined;
  /** If the loss is accepted, the table is built from scratch, since none of its rows can be kept. */
  readonly keepsNothing: boolean;
}

export type ChangeOf = (key: string, entry: LedgerEntry) => CodeChange | undefined;

export const countedRows = (rows: number): string =>
  `${rows.toLocaleString("en")} stored ${rows === 1 ? "row" : "rows"}`;

export const isWholeOverwrite = ({ partitions, write }: AssetDefinition): boolean => !partitions && !accumulates(write);

function storedRows({ ledger }: AssetFacts): { rows: number; isEmpty: boolean } {
  let rows = 0;
  let isEmpty = true;
  for (const { entry, foreignVersion } of ledger?.partitions.values() ?? []) {
    rows += entry?.rows ?? 0;
    if (rows > 0 || entry?.quarantined || foreignVersion !== undefined) isEmpty = false;
  }
  return { rows, isEmpty };
}

function waysForward(
  { key }: AssetDefinition,
  rows: number,
  { keepsNothing, doesNotFit }: { readonly keepsNothing: boolean; readonly doesNotFit: boolean },
  branch: string | undefined,
): string {
  const accept = advisedCommand(`materialize ${key} --accept-loss`, branch);
  const rebuild = advisedCommand(`materialize ${key} --from-scratch`, branch);
  const kept = keepsNothing ? "which cannot keep any of them" : "which keeps all that it can";
  const keep = `make it with "${accept}", ${kept}`;
  const discard = `discard the rows with "${rebuild}" and no --partitions`;
  // SCHEMA_CHANGED has always advised the rebuild first, and programs read that command from it.
  const ways = doesNotFit ? [discard, keep] : [keep, discard];
  return `That puts ${countedRows(rows)} at risk, so nothing is changed. Undo the edit; or ${ways.join("; or ")}`;
}

function renameAdvice(asset: AssetDefinition, oldNames: readonly string[] = []): string {
  if (oldNames.length === 0 || takesColumnsFromRows(asset)) return "";
  const calls = oldNames.map((name) => `.renamedFrom(${JSON.stringify(name)})`).join(" or ");
  const how = infersColumns(asset) ? "give it its old name in the query, or declare the columns and add" : "add";
  return `. If a column was renamed, ${how} ${calls} to the new one instead, which keeps its values`;
}

function hasOnlyRetiredRows({ ledger, partitions }: AssetFacts): boolean {
  return ![...(ledger?.partitions ?? [])].some(([key, { entry }]) => entry && partitions.indexOf(key) >= 0);
}

/**
 * Gathers the clauses of all partitions. One whose key has left the set counts only if the partitioning changed, or if
 * no other can show the edit.
 */
function clausesOf(own: AssetFacts, changeOf: ChangeOf): { risks: Set<string>; migrations: Set<string> } {
  const risks = new Set<string>();
  const migrations = new Set<string>();
  let countsRetired: boolean | undefined;
  for (const [key, { entry }] of own.ledger?.partitions ?? []) {
    const change = entry && changeOf(key, entry);
    if (!change || change.risks.length + change.migrations.length === 0) continue;
    countsRetired ??=
      stableJson(own.storedShape?.().scheme) !== stableJson(schemeOf(own.asset)) || hasOnlyRetiredRows(own);
    if (!countsRetired && own.partitions.indexOf(key) < 0) continue;
    for (const clause of change.risks) risks.add(clause);
    for (const clause of change.migrations) migrations.add(clause);
  }
  return { risks, migrations };
}

const suspects = new WeakMap<Ledger, { readonly code: CodeVersion; readonly answer: boolean }>();

/** A quick test that spares most tables a look at each entry: whether any code in the ledger differs by more than its body. */
export function mayNeedMigration({ ledger, code }: AssetFacts): boolean {
  if (!ledger) return false;
  const known = suspects.get(ledger);
  if (known?.code === code) return known.answer;
  const textOf = ({ rules, checks, columns, volatile }: CodeVersion): string =>
    JSON.stringify([rules, checks, columns, volatile]);
  const present = textOf(code);
  const answer = [...ledger.codes.values()].some((built) => textOf(built) !== present);
  suspects.set(ledger, { code, answer });
  return answer;
}

const isAboutColumns = (clause: string): boolean => clause.startsWith("column ");

/** Whether the stored files cannot be read under the declared columns as they are. */
export function differsInColumns(asset: AssetDefinition, stored: StoredShape): boolean {
  const { losses, rewrites } = compareShapes(asset, stored);
  return [...losses, ...rewrites].some(isAboutColumns);
}

/**
 * Where built rows are kept, the table is told of a new column at once, and no entry's code has it until the next load.
 * A further edit of that column then shows only in the table's own shape.
 */
function outgrewShape({ asset, storedShape }: AssetFacts): boolean {
  const stored = keepsBuiltRows(asset) && !asset.columnsProblem ? storedShape?.() : undefined;
  if (!stored || stored.scheme === null || stored.isForeign) return false;
  return differsInColumns(asset, stored);
}

/** Undefined if no partition needs a migration, and none is at risk. */
export function judgeTable(facts: Facts, own: AssetFacts, changeOf: ChangeOf): TableEdit | undefined {
  const { asset, storedShape, repeatedKey } = own;
  const isOutgrown = outgrewShape(own);
  if (!storedShape || !(isOutgrown || mayNeedMigration(own))) return undefined;
  const { risks, migrations } = clausesOf(own, changeOf);
  if (!isOutgrown && risks.size + migrations.size === 0) return undefined;
  const shape = compareShapes(asset, storedShape());
  const { rows, isEmpty } = storedRows(own);
  if (repeatedKey) risks.add(keyRisk(asset, repeatedKey));
  for (const risk of precisionRisks(asset, shape)) risks.add(risk);
  const problems = [...new Set([...shape.losses, ...risks])];
  const keepsNothing =
    problems.length > 0 &&
    (isEmpty ||
      shape.keepsNothing ||
      isWholeOverwrite(asset) ||
      (readsAdded(asset) && problems.includes("it is partitioned in another way")));
  if (problems.length === 0 || isEmpty) {
    const others = [...migrations].filter((clause) => shape.rewrites.length === 0 || !isAboutColumns(clause));
    const changes = [...new Set([...problems, ...shape.rewrites, ...others])].join("; ");
    const message = isEmpty
      ? changes
      : `${changes}, so its ${countedRows(rows)} ${rows === 1 ? "is" : "are"} audited and carried over`;
    return { message, refusal: undefined, keepsNothing };
  }
  const doesNotFit = shape.losses.length > 0 && !isWholeOverwrite(asset);
  const what = `${doesNotFit ? "the stored table does not fit the declaration: " : ""}${problems.join("; ")}`;
  const ways = waysForward(asset, rows, { keepsNothing, doesNotFit }, facts.branch);
  const message = `${what}. ${ways}${doesNotFit ? renameAdvice(asset, shape.perhapsRenamed) : ""}`;
  return { message, refusal: doesNotFit ? "SCHEMA_CHANGED" : "ROWS_AT_RISK", keepsNothing };
}
