import type { AssetDefinition } from "../../define/asset.js";
import { accumulates, keepsBuiltRows } from "../../define/asset.js";
import { takesColumnsFromRows } from "../../define/python-file.js";
import type { CodeVersion, LedgerEntry } from "../../ledger/ledger.js";
import { isSameBody } from "../../ledger/ledger.js";
import type { Rules } from "../../ledger/rules.js";
import type { AssetFacts, Facts } from "../facts.js";
import type { RulesChange } from "./rules-change.js";
import { compareRules } from "./rules-change.js";

/** How the code that built a partition differs from today's. Each list holds clauses for messages. */
export interface CodeChange {
  /** The edit would discard, repeat or misplace stored rows. */
  readonly risks: readonly string[];
  /** The stored rows are carried over, or audited again, with no body run. */
  readonly migrations: readonly string[];
  /** The body has to run. */
  readonly runs: readonly string[];
  /** Nothing has to be done. */
  readonly kept: readonly string[];
  /** The rows stay, although other code made them. */
  readonly older: boolean;
}

const NO_CHANGE: CodeChange = { risks: [], migrations: [], runs: [], kept: [], older: false };
const SAME_RULES: RulesChange = { risks: [], migrations: [], dependencies: [], harmless: [] };
const UNKNOWN_RULES = "the write mode, dependencies or partitioning changed, and the ledger does not say how";

/** The rules that made an entry. Undefined where only their digest is stored, and nothing matches it. */
export function builtRules({ ledger, code, recoveredRules }: AssetFacts, entry: LedgerEntry): Rules | undefined {
  const built = ledger?.codes.get(entry.code);
  if (built?.rules === code.rules) return code.declared;
  return built && (built.declared ?? recoveredRules?.get(built.rules));
}

/** Whether the stored rows may be impossible to make again. It goes by how they were built, not by today's declaration. */
export function isIrreplaceable({ layer }: AssetDefinition, entry: LedgerEntry, rules: Rules | undefined): boolean {
  // Only a partition that is replaced whole gets a fingerprint.
  if (!rules) return entry.fingerprint === undefined || layer === "bronze";
  const isSource = Object.keys(rules.inputs).length === 0 || entry.token !== undefined;
  return accumulates(rules.write) || (rules.column !== undefined && (layer === "bronze" || isSource));
}

/** `extended` needs no file written again. Whether the rest can be carried over is for the stored table to say. */
function compareColumns(built: CodeVersion, now: CodeVersion): { extended: string[]; altered: string[] } {
  const extended: string[] = [];
  const altered: string[] = [];
  const before = new Map(Object.entries(built.columns));
  for (const [name, type] of Object.entries(now.columns)) {
    const old = before.get(name);
    before.delete(name);
    if (old === undefined) (type.endsWith("?") ? extended : altered).push(`column ${name} was added`);
    else if (old !== type) (`${old}?` === type ? extended : altered).push(`column ${name} changed`);
  }
  for (const name of before.keys()) altered.push(`column ${name} was removed`);
  if (built.volatile.join() !== now.volatile.join()) extended.push("the volatile columns changed");
  return { extended, altered };
}

/** A load time that starts to count makes every stored row look new. */
function repeatRisks({ asset }: AssetFacts, built: CodeVersion): string[] {
  if (asset.write.mode !== "append-new") return [];
  return built.volatile
    .filter((name) => asset.columns.some((column) => column.name === name && !column.volatile))
    .map((name) => `column "${name}" is no longer volatile, so the next load would add the stored rows again`);
}

function hasOtherParameters({ params }: AssetDefinition, entry: LedgerEntry): boolean {
  const names = Object.keys(params);
  return names.length !== Object.keys(entry.params).length || names.some((name) => !Object.hasOwn(entry.params, name));
}

/** What today's code means for the built partition `key`. Undefined if it is the code that built it. */
export function compareCode(facts: Facts, own: AssetFacts, key: string, entry: LedgerEntry): CodeChange | undefined {
  const { asset, code: now } = own;
  const built = own.ledger?.codes.get(entry.code);
  // Its columns are unknown, so nothing can be said of the stored rows. Its steps fail before they touch them.
  if (asset.columnsProblem) {
    const [firstLine] = asset.columnsProblem.message.split("\n");
    return { ...NO_CHANGE, runs: [`its columns cannot be inferred: ${firstLine}`] };
  }
  if (!built) return { ...NO_CHANGE, runs: ["the code that built it is not on record"] };
  const keeps = keepsBuiltRows(asset);
  const before = builtRules(own, entry);
  const rules = !before
    ? { ...SAME_RULES, risks: [UNKNOWN_RULES] }
    : built.rules === now.rules
      ? SAME_RULES
      : compareRules(facts, own, key, entry, before);
  // Columns that follow from the rows are a result of the code, and no edit to it.
  const { extended, altered } = takesColumnsFromRows(asset)
    ? { extended: [], altered: [] }
    : compareColumns(built, now);
  const checks = built.checks === now.checks ? [] : ["the checks changed"];
  const demanded = built.version === now.version ? [] : [`version is now ${now.version ?? "unset"}`];
  if (entry.runDue) demanded.push(entry.runDue);
  const edited = [...(isSameBody(built.body, now) ? [] : ["the body changed"]), ...rules.dependencies];
  if (keeps && hasOtherParameters(asset, entry)) edited.push("the parameters changed");

  const risks = [...rules.risks, ...repeatRisks(own, built)];
  const all = [
    ...demanded,
    ...altered,
    ...risks,
    ...rules.migrations,
    ...rules.harmless,
    ...edited,
    ...extended,
    ...checks,
  ];
  if (all.length === 0) return undefined;
  if (!accumulates(asset.write) && !isIrreplaceable(asset, entry, before)) return { ...NO_CHANGE, runs: all };

  const migrations = [...altered, ...rules.migrations, ...checks];
  if (!keeps) {
    const runs = [...demanded, ...edited, ...rules.harmless];
    return { ...NO_CHANGE, risks, migrations: [...migrations, ...extended], runs };
  }
  const kept = [...edited, ...extended, ...rules.harmless];
  return {
    risks,
    migrations,
    runs: demanded,
    kept,
    older: demanded.length === 0 && edited.length + extended.length > 0,
  };
}
