import type { AssetDefinition } from "../define/asset.js";
import { define, type Options } from "../define/declare.js";
import { type Destination, isDestination } from "../define/destination.js";
import { readsEarlier } from "../define/earlier.js";
import { expectOptions, isRecord, refuse } from "../define/validation.js";
import { toMedallionError } from "../errors.js";
import { fileDestination } from "./file-destination.js";
import { type DeclareOutput, type OutputOptions, SHARED_OPTIONS } from "./options.js";

function expectOneBody({ sql, to, run, columns }: OutputOptions): void {
  const isWritten = sql !== undefined && to !== undefined && run === undefined;
  const isCalled = run !== undefined && sql === undefined && to === undefined;
  if (!isWritten && !isCalled) refuse('an output needs either sql and to, as to: "exports/sales.csv", or run alone.');
  if (isCalled && columns !== undefined) refuse("an output's run gives no rows, so it has no columns. Take them out.");
}

function expectDeps({ deps }: OutputOptions): void {
  if (deps === undefined || (isRecord(deps) && Object.keys(deps).length === 0))
    refuse("an output runs when what it reads changes, so it needs deps, as { revenue }.");
  for (const [alias, value] of Object.entries(isRecord(deps) ? deps : {})) {
    if (isRecord(value) && "added" in value)
      refuse(`an output reads all of its slice, so "${alias}" cannot be added(). Give the asset itself.`);
  }
}

function destinationOf(to: unknown, { partitions }: AssetDefinition): Destination {
  if (isDestination(to)) return to;
  if (typeof to === "string") return fileDestination(to, partitions !== undefined);
  refuse(
    'to has to be a path, such as "exports/sales.csv" or "exports/{partition}.csv", or database(url).into("table").',
  );
}

function defineOutput(name: string, options: OutputOptions): AssetDefinition {
  expectOptions(options, [...SHARED_OPTIONS, "deps", "sql", "to", "columns", "run"], "the declaration");
  expectOneBody(options);
  expectDeps(options);
  const { to, ...rest } = options;
  const asset = define("output", name, rest as Options);
  if (readsEarlier(asset)) refuse("an output holds no rows, so it cannot read earlier. Use trailing() on an input.");
  return to === undefined ? asset : Object.freeze({ ...asset, destination: destinationOf(to, asset) });
}

/**
 * Declares something that leaves the lake: a file, a database's table, or whatever `run` does. Its key is `output.NAME`.
 * It runs when its inputs' rows or its code have changed, and never on a branch.
 *
 * @example
 * output("revenue_sheet", { deps: { revenue }, sql: "from revenue", to: "exports/revenue.xlsx" })
 * @example
 * output("post_to_chat", { deps: { revenue }, run: async ({ deps, key }) => post(await deps.revenue.all(), key) })
 */
export const output = ((name: string, options: OutputOptions): AssetDefinition => {
  try {
    return defineOutput(name, options);
  } catch (error) {
    throw toMedallionError(error, "DEFINITION_INVALID", `output.${name}`);
  }
}) as DeclareOutput;
