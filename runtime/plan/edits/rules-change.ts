import { isDeepStrictEqual } from "node:util";
import type { AssetDefinition, Input, Write } from "../../define/asset.js";
import type { Grain } from "../../define/calendar.js";
import { addPeriods, instantOf, periodStart } from "../../define/calendar.js";
import { stableJson } from "../../define/digest.js";
import { storedSources } from "../../define/widening.js";
import { isDated } from "../../define/write.js";
import type { LedgerEntry } from "../../ledger/ledger.js";
import type { Rules } from "../../ledger/rules.js";
import { windowOf } from "../../ledger/rules.js";
import type { AssetFacts, Facts } from "../facts.js";
import { factsOf } from "../facts.js";

/** What a change of rules means for stored rows. Each member is a list of clauses for messages. */
export interface RulesChange {
  /** It would discard, repeat or misplace them. */
  readonly risks: string[];
  /** They have to be audited, or written again. */
  readonly migrations: string[];
  /** The body would be given other rows than it was. */
  readonly dependencies: string[];
  /** It changes nothing for this partition. */
  readonly harmless: string[];
}

export function writeText(write: Write): string {
  if (!("keys" in write)) return write.mode;
  const at = isDated(write) ? ` at ${write.at}` : "";
  return `${write.mode} by ${write.keys.join(", ")}${at}${write.deleteMissing ? " with deleteMissing" : ""}`;
}

const deletesRows = (write: Write): boolean =>
  write.mode === "overwrite" || (write.mode === "merge" && write.deleteMissing);

/** What gives a history's versions their place: its key and its `at`. `nameOf` gives the name that a column is stored under. */
function datingOf(write: Write, nameOf = (name: string): string | undefined => name): string | undefined {
  return isDated(write) ? stableJson([write.keys.map(nameOf).sort(), nameOf(write.at)]) : undefined;
}

function compareWrites({ asset, ledger }: AssetFacts, entry: LedgerEntry, before: Write, change: RulesChange): void {
  const now = asset.write;
  if (stableJson(before) === stableJson(now)) return;
  const built = Object.keys(ledger?.codes.get(entry.code)?.columns ?? {}).map((name) => ({ name }));
  const sources = storedSources(built, asset.columns);
  const storedName = (name: string): string | undefined =>
    sources[asset.columns.findIndex((column) => column.name === name)]?.name;
  const message = `the write mode was ${writeText(before)} and is now ${writeText(now)}`;
  const startsDeleting = deletesRows(now) && !deletesRows(before);
  const isRedated =
    before.mode === "history" && now.mode === "history" && datingOf(before) !== datingOf(now, storedName);
  if (startsDeleting || now.mode === "overwrite")
    change.risks.push(`${message}, so the next load would discard the rows that it lacks`);
  else if (isRedated && isDated(now)) change.risks.push(`${message}, so its versions would get other dates`);
  else if (isRedated) change.risks.push(`${message}, so an old version that is sent again would be added again`);
  else change.migrations.push(message);
}

/** The alias under which an entry read this very dependency. A table that was renamed is still the same one. */
export function aliasReadAs(facts: Facts, input: Input, entry: LedgerEntry, before: Rules): string | undefined {
  const { ledger } = factsOf(facts, input.asset);
  const isSameTable = (alias: string): boolean => {
    const table = entry.inputs[alias]?.table ?? undefined;
    return (
      before.inputs[alias]?.[0] === input.asset.key ||
      (table !== undefined && (table === ledger?.table || table === ledger?.base?.table))
    );
  };
  const aliases = Object.keys(before.inputs).filter(isSameTable);
  const alike = aliases.filter((alias) => before.inputs[alias]?.[1] === windowOf(input));
  if (alike.includes(input.alias)) return input.alias;
  return alike[0] ?? aliases.find((alias) => alias === input.alias) ?? aliases[0];
}

function compareInputs(
  facts: Facts,
  { inputs, write }: AssetDefinition,
  entry: LedgerEntry,
  before: Rules,
  change: RulesChange,
): void {
  let isSame = inputs.length === Object.keys(before.inputs).length;
  for (const input of inputs) {
    const alias = aliasReadAs(facts, input, entry, before);
    const window = alias === undefined ? undefined : before.inputs[alias]?.[1];
    if (alias !== input.alias || window !== windowOf(input)) isSame = false;
    const isStillAdded = inputs.some((other) => other.added && other.asset === input.asset);
    if (window === "added" && !isStillAdded && write.mode === "append")
      change.risks.push(
        `"${input.alias}" no longer gives only the added rows, so the next load would append them all again`,
      );
  }
  if (!isSame) change.dependencies.push("the dependencies changed");
}

export function hasSameInstants(key: string, grain: Grain, zone: string, other: string): boolean {
  const start = periodStart(key, grain);
  if (start === undefined) return false;
  return [start, addPeriods(start, grain, 1)].every((wall) => instantOf(wall, zone) === instantOf(wall, other));
}

function comparePartitioning(key: string, before: Rules, now: Rules, change: RulesChange): void {
  if (before.column !== now.column || before.periods?.[0] !== now.periods?.[0]) {
    change.risks.push("it is partitioned in another way");
  } else if (before.periods && now.periods && before.periods[1] !== now.periods[1]) {
    const message = `the time zone was ${before.periods[1]} and is now ${now.periods[1]}`;
    if (hasSameInstants(key, now.periods[0], before.periods[1], now.periods[1])) change.harmless.push(message);
    else change.risks.push(`${message}, so its periods no longer begin and end where they did`);
  }
  if (!isDeepStrictEqual(before.partitionBy, now.partitionBy))
    change.migrations.push("its files are laid out in another way");
}

/** Compares the rules that built the partition `key` with today's. */
export function compareRules(
  facts: Facts,
  own: AssetFacts,
  key: string,
  entry: LedgerEntry,
  before: Rules,
): RulesChange {
  const now = own.code.declared as Rules;
  const change: RulesChange = { risks: [], migrations: [], dependencies: [], harmless: [] };
  compareWrites(own, entry, before.write, change);
  compareInputs(facts, own.asset, entry, before, change);
  comparePartitioning(key, before, now, change);
  return change;
}
