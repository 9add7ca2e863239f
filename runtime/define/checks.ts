import type { CheckDefinition, CheckRule, Input, Severity } from "./asset.js";
import { type EngineName, isOneExpression } from "./sql-tokens.js";
import { suggest } from "./suggest.js";
import { expectColumnNames, expectOneOf, expectOptions, expectWhole, isRecord, refuse } from "./validation.js";

const RULES = ["expect", "references", "unique", "minRows", "maxDrop"] as const;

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
  const input = inputs.find((candidate) => candidate.alias === alias);
  if (!input) {
    refuse(
      `${what} looks in "${alias}", which is not in deps. ${suggest(
        String(alias),
        inputs.map((i) => i.alias),
      )}`,
    );
  }
  expectColumnNames(
    [key],
    input.asset.tableColumns?.map(({ name }) => name),
    `${what}'s key in ${alias}`,
  );
  return { kind: "references", column, alias, key };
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
  return check.kind === "expect" || check.kind === "references";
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
