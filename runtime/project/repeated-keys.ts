import type { AssetDefinition } from "../define/asset.js";
import { wasHistory } from "../define/table-columns.js";
import { storedSources } from "../define/widening.js";
import { isDated, uniqueKeyOf } from "../define/write.js";
import type { TableState } from "../delta/table-state.js";
import { columnsOf } from "../delta/table-state.js";
import { identifier } from "../engines/duckdb/sql-text.js";
import { countRepeats } from "../engines/repeats.js";
import type { Rules } from "../ledger/rules.js";
import { builtRules } from "../plan/edits/code-change.js";
import { mayNeedMigration } from "../plan/edits/table-edit.js";
import type { AssetFacts, RepeatedKey } from "../plan/facts.js";
import type { LakeFacts } from "./gather-facts.js";
import type { Project } from "./project.js";
import { scanTable } from "./table-scan.js";

/** Whether some built partition's rows have never been held to the declared key. */
function hasNewKey(own: AssetFacts, keys: readonly string[]): boolean {
  if (!mayNeedMigration(own)) return false;
  const { write } = own.asset;
  const wasKeyedAlike = (rules: Rules | undefined): boolean => {
    if (!rules || (isDated(write) && !(isDated(rules.write) && rules.write.at === write.at))) return false;
    return uniqueKeyOf(rules.write)?.every((key) => keys.includes(key)) ?? false;
  };
  return [...(own.ledger?.partitions.values() ?? [])].some(
    ({ entry }) => entry && !wasKeyedAlike(builtRules(own, entry)),
  );
}

async function findRepeatedKey(
  project: Project,
  asset: AssetDefinition,
  state: TableState,
  keys: readonly string[],
): Promise<RepeatedKey | undefined> {
  const stored = columnsOf(state);
  const sources = storedSources(stored, asset.columns);
  const { write } = asset;
  const storedValue = (name: string): string => {
    const source = sources[asset.columns.findIndex((column) => column.name === name)];
    return source ? identifier(source.name) : "NULL";
  };
  const values = (isDated(write) ? [...keys, write.at] : keys).map(
    (key) => `${storedValue(key)} AS ${identifier(key)}`,
  );
  if (asset.partitions && state.scheme) values.push(identifier(state.scheme.column));
  const { sql } = await scanTable(project, project.table(asset.key), state);
  if (isDated(write)) {
    const undated = `SELECT count(*) AS n FROM (${sql}) WHERE ${storedValue(write.at)} IS NULL`;
    const rows = Number((await project.engine.use((session) => session.all(undated)))[0]?.n);
    if (rows > 0) return { rows, example: `it is null in ${rows} of them`, isUndated: true };
  }
  const isPresentOnly = wasHistory(stored, asset.columns) && !isDated(write);
  const rows = isPresentOnly ? `SELECT * FROM (${sql}) WHERE valid_to IS NULL` : sql;
  const repeats = await project.engine.use((session) => countRepeats(session, rows, values));
  return repeats.rows > 0 ? repeats : undefined;
}

const answers = new WeakMap<TableState, { asset: AssetDefinition; found: Promise<RepeatedKey | undefined> }>();

/** The same facts, with each new key that the stored rows repeat. Only a table whose key was edited costs a read. */
export async function withRepeatedKeys(project: Project, facts: LakeFacts, only?: AssetDefinition): Promise<LakeFacts> {
  const assets = new Map(facts.assets);
  for (const own of facts.assets.values()) {
    const { asset, ledger } = own;
    const keys = uniqueKeyOf(asset.write);
    if (asset !== (only ?? asset) || !ledger || !keys) continue;
    if (answers.get(ledger)?.asset !== asset) {
      const found = hasNewKey(own, keys) ? findRepeatedKey(project, asset, ledger, keys) : Promise.resolve(undefined);
      answers.set(ledger, { asset, found });
      found.catch(() => answers.delete(ledger));
    }
    assets.set(asset.key, { ...own, repeatedKey: await answers.get(ledger)?.found });
  }
  return { ...facts, assets };
}
