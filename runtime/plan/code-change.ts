import { type AssetDefinition, keepsBuiltRows } from "../define/asset.js";
import type { CodeVersion } from "../ledger/ledger.js";

export interface CodeChange {
  /** What to do about it: nothing, audit the stored rows again, or run the body. */
  readonly remedy: "none" | "audit" | "run";
  readonly message: string;
  /** The rows are kept although another body, or fewer columns, made them. */
  readonly older: boolean;
}

function columnChanges(built: CodeVersion, now: CodeVersion): { harmless: string[]; breaking: string[] } {
  const [harmless, breaking]: [string[], string[]] = [[], []];
  const before = new Map(Object.entries(built.columns));
  for (const [name, type] of Object.entries(now.columns)) {
    const old = before.get(name);
    before.delete(name);
    if (old === undefined) (type.endsWith("?") ? harmless : breaking).push(`column ${name} was added`);
    else if (old !== type) (`${old}?` === type ? harmless : breaking).push(`column ${name} changed`);
  }
  for (const name of before.keys()) breaking.push(`column ${name} was removed`);
  if (built.volatile.join() !== now.volatile.join()) harmless.push("the volatile columns changed");
  return { harmless, breaking };
}

/** How the code that built a partition differs from today's, if it does. */
export function compareCode(
  asset: AssetDefinition,
  built: CodeVersion | undefined,
  now: CodeVersion,
): CodeChange | undefined {
  if (!built) return { remedy: "run", message: "the code that built it is not on record", older: false };
  const { harmless, breaking } = columnChanges(built, now);
  if (built.body !== now.body) harmless.unshift("the body changed");
  if (built.rules !== now.rules) breaking.push("the write mode, dependencies or partitioning changed");
  if (built.version !== now.version) breaking.unshift(`version is now ${now.version ?? "unset"}`);
  const checks = built.checks === now.checks ? [] : ["the checks changed"];

  const changes = [...breaking, ...harmless, ...checks];
  if (changes.length === 0) return undefined;
  if (breaking.length > 0 || !keepsBuiltRows(asset))
    return { remedy: "run", message: changes.join("; "), older: false };
  const message = "the checks changed, so the stored rows are audited again";
  return { remedy: checks.length > 0 ? "audit" : "none", message, older: harmless.length > 0 };
}
