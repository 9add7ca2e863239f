import { type Asset, type AssetDefinition, isAsset, tableDefinitionOf } from "./asset.js";
import { isOneExpression, sqlParameters } from "./sql-tokens.js";
import { expectOneOf, expectOptions, expectType, isRecord, refuse } from "./validation.js";

/** A check across tables. It judges what is published, after a run that changed one of them, and blocks nothing. */
export interface CrossCheckOption {
  /** Each is a table of that name in `sql`, with all its partitions. They may be of any layer. */
  readonly deps: Readonly<Record<string, Asset>>;
  /** A query, in DuckDB's dialect, for the rows that fail. */
  readonly sql: string;
  /** With `"fail"`, the default, a failure is shown as an error and is a problem for `verify`. */
  readonly otherwise?: "fail" | "warn";
  /** What it tests, in words. */
  readonly description?: string;
}

/** A check across tables as the runtime sees it. */
export interface CrossCheck {
  readonly name: string;
  readonly inputs: readonly { readonly alias: string; readonly asset: AssetDefinition }[];
  readonly sql: string;
  readonly otherwise: "fail" | "warn";
  readonly description: string | undefined;
}

/** What stands for a check across tables where a report names an asset. */
export const crossCheckKey = ({ name }: { readonly name: string }): string => `check:${name}`;

function defineInputs(deps: unknown, what: string): CrossCheck["inputs"] {
  if (!isRecord(deps) || isAsset(deps)) refuse(`${what} needs deps, an object of assets, as { orders, items }.`);
  const taken = new Set<string>();
  return Object.entries(deps).map(([alias, asset]) => {
    if (taken.has(alias.toLowerCase()))
      refuse(`${what} has two dependencies named "${alias}", since SQL ignores case.`);
    taken.add(alias.toLowerCase());
    return { alias, asset: tableDefinitionOf(asset, `${what}'s dependency "${alias}"`) };
  });
}

export function defineCrossCheck(name: string, option: CrossCheckOption): CrossCheck {
  const what = `check "${name}"`;
  if (name.trim() === "") refuse("a check needs a name.");
  expectOptions(option, ["deps", "sql", "otherwise", "description"], what);
  const { deps, sql, otherwise = "fail", description } = option;
  const inputs = defineInputs(deps, what);
  if (typeof sql !== "string" || !isOneExpression(sql)) refuse(`${what} needs sql: one query, for the rows that fail.`);
  const [parameter] = sqlParameters(sql);
  if (parameter) refuse(`${what} uses $${parameter}, but a check across tables has no parameters. Write the value.`);
  expectOneOf(otherwise, ["fail", "warn"], `${what}'s otherwise`);
  expectType(description, "string", `${what}'s description`);
  return { name, inputs, sql, otherwise, description };
}

export function defineCrossChecks(checks: Readonly<Record<string, CrossCheckOption>> = {}): CrossCheck[] {
  if (!isRecord(checks)) refuse("checks has to be an object, with a name for each check.");
  return Object.entries(checks).map(([name, option]) => defineCrossCheck(name, option));
}
