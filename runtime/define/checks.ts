import type { AssetDefinition, CheckDefinition, CheckRule, Input, Severity } from "./asset.js";
import { isNested } from "./data-type.js";
import { type EngineName, isOneExpression } from "./sql-tokens.js";
import { suggest } from "./suggest.js";
import { expectColumnNames, expectOneOf, expectOptions, expectWhole, isRecord, refuse } from "./validation.js";
import { encoderFor, expectation, showValue } from "./value-encoding.js";

const RULES = ["expect", "oneOf", "references", "unique", "minRows", "maxDrop", "sql"] as const;

/** The table in a `sql` check that holds the partition as it would be after the write. */
export const STAGED = "staged";

export type Reference = Extract<CheckDefinition, { kind: "references" }>;
type OneOf = Extract<CheckDefinition, { kind: "oneOf" }>;

export function expectShare(share: unknown, what: string): void {
  if (share !== undefined && !(typeof share === "number" && share >= 0 && share <= 1)) {
    refuse(`${what} has to be a share from 0 to 1, as 0.1 for ten percent.`);
  }
}

function reference(
  option: unknown,
  columns: readonly string[] | undefined,
  inputs: readonly Input[],
  what: string,
): CheckRule {
  expectOptions(option, ["column", "in", "key"], `${what}'s references`);
  const { column, in: alias, key } = option as Record<"column" | "in" | "key", string>;
  expectColumnNames([column], columns, what);
  if (alias === "self") {
    expectColumnNames([key], columns, `${what}'s key in self`);
    if (key === column) refuse(`${what} looks for "${column}" in itself, so it cannot fail. Name another key.`);
    return { kind: "references", column, alias, key };
  }
  const input = inputs.find((candidate) => candidate.alias === alias);
  if (!input) {
    refuse(
      `${what} looks in "${alias}", which is not in deps. ${suggest(String(alias), [
        ...inputs.map((i) => i.alias),
        "self",
      ])}`,
    );
  }
  expectColumnNames(
    [key],
    input.asset.tableColumns?.map(({ name }) => name),
    `${what}'s key in ${alias}`,
  );
  return { kind: "references", column, alias, key };
}

function oneOf(option: unknown, columns: readonly string[] | undefined, what: string): CheckRule {
  expectOptions(option, ["column", "values"], `${what}'s oneOf`);
  const { column, values } = option as { column: string; values: unknown };
  expectColumnNames([column], columns, what);
  if (!Array.isArray(values) || values.length === 0) refuse(`${what} needs values, an array of at least one.`);
  if (values.includes(null) || values.includes(undefined)) {
    refuse(`${what} has null among its values. Null always passes, so leave it out.`);
  }
  return { kind: "oneOf", column, values: [...values] };
}

function query(sql: unknown, inputs: readonly Input[], what: string, engine: EngineName): CheckRule {
  if (typeof sql !== "string" || !isOneExpression(sql, engine)) {
    refuse(`${what} has to have one query as its sql, such as "select * from staged where amount < 0".`);
  }
  const clash = inputs.find(({ alias }) => alias.toLowerCase() === STAGED);
  if (clash) refuse(`${what} reads the new rows as "${STAGED}", so dependency "${clash.alias}" needs another name.`);
  return { kind: "sql", sql };
}

function rule(
  check: Record<string, unknown>,
  columns: readonly string[] | undefined,
  inputs: readonly Input[],
  what: string,
  engine: EngineName,
): CheckRule {
  const kinds = RULES.filter((kind) => check[kind] !== undefined);
  if (kinds.length !== 1) refuse(`${what} needs exactly one of ${RULES.join(", ")}.`);
  if (check.references !== undefined) return reference(check.references, columns, inputs, what);
  if (check.oneOf !== undefined) return oneOf(check.oneOf, columns, what);
  if (check.sql !== undefined) return query(check.sql, inputs, what, engine);
  if (check.unique !== undefined) {
    expectColumnNames(check.unique, columns, what);
    return { kind: "unique", columns: [...(check.unique as string[])] };
  }
  if (check.minRows !== undefined) {
    expectWhole(check.minRows, 0, `${what}'s minRows`);
    return { kind: "minRows", rows: check.minRows as number };
  }
  if (check.maxDrop !== undefined) {
    expectShare(check.maxDrop, `${what}'s maxDrop`);
    return { kind: "maxDrop", share: check.maxDrop as number };
  }
  if (typeof check.expect !== "string" || !isOneExpression(check.expect, engine)) {
    refuse(`${what} has to expect one SQL condition, such as "amount >= 0".`);
  }
  return { kind: "expect", sql: check.expect };
}

export function isRowCheck(check: CheckRule): boolean {
  return check.kind === "expect" || check.kind === "oneOf" || check.kind === "references";
}

export function looksInSelf(check: CheckDefinition): check is Reference & { readonly alias: "self" } {
  return check.kind === "references" && check.alias === "self";
}

/** The values of a `oneOf`, spelt as its column's type has them. Undefined while that type is not known. */
export function allowedValues({ tableColumns }: AssetDefinition, check: OneOf): unknown[] | undefined {
  const column = tableColumns?.find(({ name }) => name === check.column);
  if (!column) return undefined;
  const what = `check "${check.name}"`;
  if (isNested(column.type) || ["binary", "json"].includes(column.type.kind)) {
    refuse(`${what} cannot list the values of "${column.name}", which is of the type ${column.type.kind}. Use expect.`);
  }
  const encode = encoderFor(column);
  return check.values.map((value) => {
    const json = encode(value);
    if (json === undefined)
      refuse(`${what} lists ${showValue(value)}, but "${column.name}" is ${expectation(column.type)}.`);
    // A whole number may have more digits than JSON.parse keeps.
    return json.startsWith('"') ? JSON.parse(json) : json;
  });
}

export function expectFittingValues(asset: AssetDefinition): void {
  for (const check of asset.checks) if (check.kind === "oneOf") allowedValues(asset, check);
}

export function defineChecks(
  checks: unknown,
  columns: readonly string[] | undefined,
  inputs: readonly Input[],
  engine: EngineName,
): CheckDefinition[] {
  if (!isRecord(checks)) refuse("checks has to be an object, with a name for each check.");
  return Object.entries(checks).map(([name, value]) => {
    const what = `check "${name}"`;
    expectOptions(value, [...RULES, "otherwise", "maxQuarantined"], what);
    const check = value as { otherwise?: Severity; maxQuarantined?: number };
    const { otherwise = "fail", maxQuarantined } = check;
    const defined = rule(check, columns, inputs, what, engine);
    expectOneOf(otherwise, ["fail", "warn", "quarantine"], `${what}'s otherwise`);
    if (otherwise === "quarantine" && !isRowCheck(defined)) {
      refuse(`${what} judges the whole partition, so it has no rows to quarantine. Use "fail" or "warn".`);
    }
    expectShare(maxQuarantined, `${what}'s maxQuarantined`);
    if (maxQuarantined !== undefined && otherwise !== "quarantine") {
      refuse(`${what} has maxQuarantined, which needs otherwise: "quarantine".`);
    }
    return { ...defined, name, otherwise, maxQuarantined };
  });
}
