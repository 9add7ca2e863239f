import type { AssetDefinition } from "../define/asset.js";
import { wasHistory } from "../define/table-columns.js";
import { storedSources } from "../define/widening.js";
import { isDated, uniqueKeyOf } from "../define/write.js";
import type { TableState } from "../delta/table-state.js";
import { columnsOf } from "../delta/table-state.js";
import { identifier } from "../engines/duckdb/sql-text.js";
import { countRepeats } from "../engines/repeats.js";
import { lateColumnsOf } from "../ledger/late-columns.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import type { Rules } from "../ledger/rules.js";
import { builtRules } from "../plan/edits/code-change.js";
import { mayNeedMigration } from "../plan/edits/table-edit.js";
import type { AssetFacts, RepeatedKey } from "../plan/facts.js";
import type { LakeFacts } from "./gather-facts.js";
import type { Project } from "./project.js";
import { scanTable } from "./table-scan.js";

/** The name under which a declared column is stored, if it is. */
function storedNameOf(asset: AssetDefinition, state: TableState, name: string): string | undefined {
  const sources = storedSources(columnsOf(state), asset.columns);
  return sources[asset.columns.findIndex((column) => column.name === name)]?.name;
}

const entriesOf = ({ partitions }: TableState): LedgerEntry[] =>
  [...partitions.values()].flatMap(({ entry }) => entry ?? []);

/** Whether some built partition's rows have never been held to the declared key. */
function hasNewKey(own: AssetFacts, state: TableState, keys: readonly string[]): boolean {
  const { write } = own.asset;
  const storedKeys = keys.map((key) => storedNameOf(own.asset, state, key));
  const wasKeyedAlike = (rules: Rules | undefined): boolean => {
    if (!rules || (isDated(write) && !(isDated(rules.write) && rules.write.at === write.at))) return false;
    return uniqueKeyOf(rules.write)?.every((key) => storedKeys.includes(key)) ?? false;
  };
  return entriesOf(state).some((entry) => !wasKeyedAlike(builtRules(own, entry)));
}

/** The columns that are new to the key, and that some rows were written without. */
function lateKeyColumns(own: AssetFacts, state: TableState, keys: readonly string[]): string[] {
  const { asset } = own;
  const stored = columnsOf(state);
  return keys.filter((key) => {
    const storedName = storedNameOf(asset, state, key);
    if (storedName === undefined) return true;
    return entriesOf(state).some((entry) => {
      const before = builtRules(own, entry)?.write;
      if (before && "keys" in before && before.keys.includes(storedName)) return false;
      const late = lateColumnsOf(entry, state.codes.get(entry.code), stored, asset.columns).flat();
      return late.some(([name]) => name === key);
    });
  });
}

async function findRepeatedKey(
  project: Project,
  own: AssetFacts,
  state: TableState,
  keys: readonly string[],
): Promise<RepeatedKey | undefined> {
  const { asset } = own;
  const { write } = asset;
  const mayRepeat = uniqueKeyOf(write) !== undefined && hasNewKey(own, state, keys);
  const lateColumns = lateKeyColumns(own, state, keys);
  if (!mayRepeat && lateColumns.length === 0) return undefined;

  const storedValue = (name: string): string => {
    const storedName = storedNameOf(asset, state, name);
    return storedName === undefined ? "NULL" : identifier(storedName);
  };
  const { sql } = await scanTable(project, project.table(asset.key), state);
  const isPresentOnly = wasHistory(columnsOf(state), asset.columns) && !isDated(write);
  const judged = isPresentOnly ? `SELECT * FROM (${sql}) WHERE valid_to IS NULL` : sql;
  const countNulls = async (name: string): Promise<number> => {
    const query = `SELECT count(*) AS n FROM (${judged}) WHERE ${storedValue(name)} IS NULL`;
    return Number((await project.engine.use((session) => session.all(query)))[0]?.n);
  };

  if (mayRepeat) {
    const undated = isDated(write) ? await countNulls(write.at) : 0;
    if (undated > 0) return { rows: undated, example: `it is null in ${undated} of them`, lacks: "time" };
    const values = (isDated(write) ? [...keys, write.at] : keys).map(
      (key) => `${storedValue(key)} AS ${identifier(key)}`,
    );
    if (asset.partitions && state.scheme) values.push(identifier(state.scheme.column));
    const repeats = await project.engine.use((session) => countRepeats(session, judged, values));
    if (repeats.rows > 0) return repeats;
  }
  for (const name of lateColumns) {
    const rows = await countNulls(name);
    if (rows > 0) return { rows, example: `"${name}" came later, and is null in ${rows} of them`, lacks: "column" };
  }
  return undefined;
}

const answers = new WeakMap<TableState, { asset: AssetDefinition; found: Promise<RepeatedKey | undefined> }>();

/** The same facts, with each new key that the stored rows repeat or lack. Only a table whose key was edited costs a read. */
export async function withRepeatedKeys(project: Project, facts: LakeFacts, only?: AssetDefinition): Promise<LakeFacts> {
  const assets = new Map(facts.assets);
  for (const own of facts.assets.values()) {
    const { asset, ledger } = own;
    const { write } = asset;
    if (asset !== (only ?? asset) || !ledger || !("keys" in write) || !mayNeedMigration(own)) continue;
    if (answers.get(ledger)?.asset !== asset) {
      const found = findRepeatedKey(project, own, ledger, write.keys);
      answers.set(ledger, { asset, found });
      found.catch(() => answers.delete(ledger));
    }
    assets.set(asset.key, { ...own, repeatedKey: await answers.get(ledger)?.found });
  }
  return { ...facts, assets };
}
