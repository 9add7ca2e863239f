import type { AssetDefinition } from "./asset.js";
import { sqlTextsOf } from "./params.js";
import { type EngineName, sqlTokens } from "./sql-tokens.js";

/** The table in SQL that holds an asset's own partitions before the one that is built. */
export const EARLIER = "earlier";

const BEFORE_A_TABLE = /^(from|join|,|\(|pivot|unpivot|table)$/;
const ENDS_TABLES = /^(select|where|group|having|qualify|window|order|limit|union|except|intersect|values|with)$/;
/** Their arguments may have a FROM, with a value after it. */
const TAKES_FROM = /^(extract|trim|substring|substr|overlay)$/;

/** Whether `earlier` stands where a table does, with no CTE of that name. The planner cannot wait for an engine's parse. */
function namesEarlier(sql: string, engine: EngineName): boolean {
  const words = sqlTokens(sql, engine).map(({ text }) => text.toLowerCase().replace(/^["`](earlier)["`]$/, "$1"));
  const levels = [{ inTables: false, isCall: false }];
  let found = false;
  for (const [index, word] of words.entries()) {
    const level = levels.at(-1) ?? { inTables: false, isCall: false };
    const [before = "", after = ""] = [words[index - 1], words[index + 1]];
    if (/^[([{]$/.test(word)) {
      const inTables = level.inTables && word === "(" && /^(from|join)$/.test(before);
      levels.push({ inTables, isCall: TAKES_FROM.test(before) });
    } else if (/^[)\]}]$/.test(word)) levels.pop();
    else if (word === "from" && before === "distinct") words[index] = "";
    else if (/^(from|pivot|unpivot|table)$/.test(word)) level.inTables = !level.isCall;
    else if (ENDS_TABLES.test(word)) level.inTables = false;
    else if (word === EARLIER) {
      const startsCte = after === "(" || (after === "as" && /^(\(|not|materialized)$/.test(words[index + 2] ?? ""));
      if (startsCte && /^(with|recursive|,)$/.test(before)) return false;
      found ||= level.inTables && BEFORE_A_TABLE.test(before) && after !== ".";
    }
  }
  return found;
}

const answers = new WeakMap<AssetDefinition, boolean>();

/** Whether the asset's SQL reads its own earlier partitions. A dependency or a CTE of that name wins. */
export function readsEarlier(asset: AssetDefinition): boolean {
  const answer =
    answers.get(asset) ??
    (asset.partitions !== undefined &&
      !asset.inputs.some(({ alias }) => alias.toLowerCase() === EARLIER) &&
      sqlTextsOf(asset).some((sql) => namesEarlier(sql, asset.engine)));
  answers.set(asset, answer);
  return answer;
}
