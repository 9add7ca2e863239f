import type { AssetDefinition } from "../define/asset.js";
import { showValue } from "../define/value-encoding.js";
import { storedSources } from "../define/widening.js";
import type { TableState } from "../delta/table-state.js";
import { columnsOf } from "../delta/table-state.js";
import { identifier } from "../engines/duckdb/sql-text.js";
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
  const wasKeyedAlike = (rules: Rules | undefined): boolean =>
    rules !== undefined && "keys" in rules.write && rules.write.keys.every((key) => keys.includes(key));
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
  const values = keys.map((key) => {
    const source = sources[asset.columns.findIndex(({ name }) => name === key)];
    return `${source ? identifier(source.name) : "NULL"} AS ${identifier(key)}`;
  });
  if (asset.partitions && state.scheme) values.push(identifier(state.scheme.column));
  const { sql } = await scanTable(project, project.table(asset.key), state);
  const present =
    stored.some(({ name }) => name === "valid_to") && !asset.columns.some(({ name }) => name === "valid_to");
  const groups = `SELECT ${values.join(", ")}, count(*) AS __count FROM (${sql}) ${present ? "WHERE valid_to IS NULL" : ""} GROUP BY ALL HAVING count(*) > 1`;
  const query = `SELECT *, sum(__count - 1) OVER () AS __rows FROM (${groups}) ORDER BY ALL LIMIT 1`;
  const [first] = await project.engine.use((session) => session.all(query));
  if (!first) return undefined;
  const { __count, __rows, ...key } = first;
  return { rows: Number(__rows), example: `${showValue(key)} is there ${__count} times` };
}

const answers = new WeakMap<TableState, { asset: AssetDefinition; found: Promise<RepeatedKey | undefined> }>();

/** The same facts, with each new key that the stored rows repeat. Only a table whose key was edited costs a read. */
export async function withRepeatedKeys(project: Project, facts: LakeFacts, only?: AssetDefinition): Promise<LakeFacts> {
  const assets = new Map(facts.assets);
  for (const own of facts.assets.values()) {
    const { asset, ledger } = own;
    if (asset !== (only ?? asset) || !ledger || !("keys" in asset.write)) continue;
    if (answers.get(ledger)?.asset !== asset) {
      const { keys } = asset.write;
      const found = hasNewKey(own, keys) ? findRepeatedKey(project, asset, ledger, keys) : Promise.resolve(undefined);
      answers.set(ledger, { asset, found });
      found.catch(() => answers.delete(ledger));
    }
    assets.set(asset.key, { ...own, repeatedKey: await answers.get(ledger)?.found });
  }
  return { ...facts, assets };
}
