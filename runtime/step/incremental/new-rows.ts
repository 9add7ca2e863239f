import { conform } from "../../engines/duckdb/conform.js";
import { emptyScan } from "../../engines/duckdb/parquet-scan.js";
import { columnList, identifier, unionAll } from "../../engines/duckdb/sql-text.js";
import type { Emptied, FoldMethod, KeyMethod, Method } from "../../sql/refresh/methods.js";
import { bodyQuery } from "../asset-sql.js";
import type { NewRows } from "../row-engine.js";
import { scanOf } from "./changed-rows.js";
import { KeySet, type RowKey, safely } from "./key-set.js";
import { MustBuildInFull } from "./obstacles.js";
import type { Refresh } from "./refresh.js";
import { findReplaced, NOTHING_REPLACED, type Replaced } from "./replaced.js";

/** New rows, and the stored ones whose place they take. */
export interface Increment {
  readonly staged: NewRows;
  readonly replaced: Replaced;
}

/** The asset's query, under its declared columns, with these queries in place of some inputs. */
async function queryOver({ step }: Refresh, given: ReadonlyMap<string, string>): Promise<string> {
  const { body } = step.asset;
  const tables = step.tables.map(([alias, whole]) => [alias, given.get(alias) ?? whole] as const);
  return (await bodyQuery({ ...step, tables }, body.kind === "sql" ? body.text : "")).sql;
}

/** The query's rows for each input's change in turn, with the inputs before it as they are and those after it as they were. */
async function rowsFromChanges(refresh: Refresh, emptied: Emptied): Promise<string[]> {
  const { step, inputs, changes } = refresh;
  const followed = changes.filter(({ alias }) => emptied.has(alias));
  const queries: string[] = [];
  for (const [index, { alias, rows }] of followed.entries()) {
    const given = new Map([[alias, rows]]);
    for (const later of followed.slice(index + 1))
      given.set(later.alias, await scanOf(step, later.pinned, later.before));
    for (const { input, columns } of inputs)
      if (emptied.get(alias)?.includes(input.alias)) given.set(input.alias, emptyScan(columns));
    queries.push(await queryOver(refresh, given));
  }
  return queries;
}

const MISFIT = "A new row has a value that does not fit its column, so its key is not known.";

/** Leaves out `MISFIT_COLUMNS`, and builds in full if a row needs them. */
async function fitting({ step, temporary }: Refresh, query: string): Promise<string> {
  if (step.asset.onInvalid !== "quarantine") return query;
  const { name } = await temporary.create(query);
  const misfits = await step.session.all(`SELECT 1 FROM ${name} WHERE __raw IS NOT NULL LIMIT 1`);
  if (misfits.length > 0) throw new MustBuildInFull(MISFIT);
  return `SELECT ${columnList(step.asset.columns)} FROM ${name}`;
}

async function fold(refresh: Refresh, { emptied, keys, folds }: FoldMethod): Promise<Increment> {
  const { step, engine, temporary } = refresh;
  const { columns } = step.asset;
  const parts = await temporary.create(await fitting(refresh, unionAll(await rowsFromChanges(refresh, emptied))));
  const touched = await KeySet.of(step.session, temporary, keys, `SELECT ${columnList(keys)} FROM ${parts.name}`);
  const replaced = await findReplaced(refresh, touched);
  if (replaced.held.rows > 0) throw new MustBuildInFull("A group that the new rows belong to is in quarantine.");
  const selected = columns.map(({ name }) => {
    const [column, by] = [identifier(name), folds.get(name)];
    return by === undefined
      ? column
      : `${by === "latest" ? `arg_max(${column}, __is_new)` : `${by}(${column})`} AS ${column}`;
  });
  const both = unionAll([`SELECT *, 0 AS __is_new FROM (${replaced.going})`, `SELECT *, 1 FROM ${parts.name}`]);
  const folded = `SELECT ${selected.join(", ")} FROM (${both}) ${keys.length > 0 ? `GROUP BY ${columnList(keys)}` : ""}`;
  const options = { subject: "the query", isSpare: () => false };
  const rows = conform(folded, await step.session.describe(folded), columns, options).sql;
  return { staged: await engine.stageConformed(rows, false), replaced };
}

/** The part of the key that every use of an input works out in the same way. */
function sharedKey([first = [], ...others]: readonly RowKey[]): RowKey {
  return first.map((part, position) => (others.every((use) => use[position]?.sql === part?.sql) ? part : undefined));
}

async function byKey(refresh: Refresh, { keys, uses, emptied }: KeyMethod): Promise<Increment> {
  const { step, engine, temporary, inputs, changes } = refresh;
  const found = changes.flatMap(({ alias, rows }) =>
    (emptied.has(alias) ? [] : (uses.get(alias) ?? [])).map(
      (use) => `SELECT ${use.map((part) => part && safely(part)).join(", ")} FROM (${rows})`,
    ),
  );
  for (const query of await rowsFromChanges(refresh, emptied))
    found.push(`SELECT ${columnList(keys)} FROM (${await fitting(refresh, query)})`);
  const touched = await KeySet.of(step.session, temporary, keys, unionAll(found));
  const replaced = await findReplaced(refresh, touched);

  const narrowed = new Map<string, string>();
  for (const pinned of inputs) {
    const key = sharedKey(uses.get(pinned.input.alias) ?? []);
    if (!key.some(Boolean)) continue;
    const files = await touched.prune(pinned, pinned.files, key);
    narrowed.set(pinned.input.alias, touched.within(await scanOf(step, pinned, files), key));
  }
  // An input that could not be narrowed gives rows of other keys too, and those may be wrong.
  const rows = touched.within(await fitting(refresh, await queryOver(refresh, narrowed)));
  return { staged: await engine.stageConformed(rows, false), replaced };
}

export async function incrementBy(refresh: Refresh, method: Method): Promise<Increment> {
  if (method.kind === "fold") return fold(refresh, method);
  if (method.kind === "key") return byKey(refresh, method);
  const { step, engine } = refresh;
  const queries = await rowsFromChanges(refresh, method.emptied);
  const staged =
    queries.length > 0
      ? await engine.stageConformed(unionAll(queries), step.asset.onInvalid === "quarantine")
      : await engine.stageConformed(emptyScan(step.asset.columns), false);
  return { staged, replaced: NOTHING_REPLACED };
}
