import { MedallionError, toMedallionError } from "../errors.js";
import { expectAccumulating } from "./added.js";
import {
  type AssetDefinition,
  type Body,
  type FreshnessPolicy,
  type Input,
  isAsset,
  type Layer,
  type NodeLayer,
  tableDefinitionOf,
} from "./asset.js";
import type { AssetOptions, DeclareAsset, Deps, WriteOption } from "./asset-options.js";
import { callerFiles } from "./call-stack.js";
import { defineChecks, expectFittingValues, expectShare } from "./checks.js";
import { type Columns, fieldsOf } from "./columns.js";
import { expectCron } from "./cron.js";
import { type Field, isNested } from "./data-type.js";
import { parseDuration } from "./duration.js";
import { defineExecutionPolicy, EXECUTION_OPTIONS } from "./execution-policy.js";
import { defineParams, expectKnownParameters } from "./params.js";
import type { Partitions } from "./partitions.js";
import type { PythonFile } from "./python-file.js";
import { isPythonFile, pythonFileOf } from "./python-file.js";
import { defineRenamedFrom } from "./renamed-from.js";
import { defineSince } from "./since.js";
import { placeNote } from "./sql-origins.js";
import { breakIn } from "./sql-tokens.js";
import { defineTableColumns } from "./table-columns.js";
import {
  expectColumnNames,
  expectOneOf,
  expectOptions,
  expectTexts,
  expectTimezone,
  expectType,
  isRecord,
  refuse,
} from "./validation.js";
import { defineWrite } from "./write.js";

export type Options = AssetOptions<Columns, Deps, Columns, Partitions | undefined, WriteOption<string>, unknown>;

const BODIES = ["sql", "run", "from", "external"] as const;
const FOR_ANY_ASSET = ["description", "group", "owner", "tags", "columns", "freshness"] as const;
const FOR_BUILT_ASSETS = [
  "engine",
  "deps",
  "params",
  "partitions",
  "partitionBy",
  "write",
  "since",
  "checks",
  "onInvalid",
  "maxQuarantined",
  "observe",
  "version",
  "renamedFrom",
  ...EXECUTION_OPTIONS,
] as const satisfies readonly (keyof Options)[];

const READABLE: Readonly<Record<NodeLayer, readonly NodeLayer[]>> = {
  bronze: ["bronze"],
  silver: ["bronze", "silver"],
  gold: ["silver", "gold"],
  output: ["bronze", "silver", "gold"],
};

function defineBody(options: Options): Body {
  const given = BODIES.filter((name) => options[name] !== undefined);
  if (given.length !== 1) {
    refuse(`the body has to be exactly one of ${BODIES.join(", ")}; it has ${given.join(" and ") || "none"}.`);
  }
  expectType(options.sql, "string", "sql");
  if (!isPythonFile(options.run)) expectType(options.run, "function", "run");
  expectType(options.external, "string", "external");
  if (options.sql !== undefined) {
    const fault = breakIn(options.sql, options.engine);
    if (fault !== undefined)
      refuse(`sql has to be one query, with its parentheses and quotes closed${placeNote(options.sql, fault)}.`);
    return { kind: "sql", text: options.sql };
  }
  if (options.run) return { kind: "run", run: options.run as ((context: unknown) => unknown) | PythonFile };
  if (options.external !== undefined) {
    const misplaced = FOR_BUILT_ASSETS.find((name) => options[name] !== undefined);
    if (misplaced)
      refuse(`an external table is only read, so it cannot have ${misplaced}. Put that on an asset that reads it.`);
    return { kind: "external", location: options.external };
  }
  if (options.from?.["~connector"] === undefined) refuse("from has to be a connector.");
  return { kind: "from", connector: options.from };
}

function defineInputs(layer: NodeLayer, deps: unknown): Input[] {
  if (!isRecord(deps) || isAsset(deps)) refuse("deps has to be an object of assets, as { orders }.");
  const aliases = new Set<string>(["self"]);
  return Object.entries(deps).map(([alias, value]) => {
    if (aliases.has(alias.toLowerCase()) || alias.startsWith("__")) {
      refuse(`a dependency cannot be named "${alias}": that name is taken.`);
    }
    aliases.add(alias.toLowerCase());
    const isWrapped = isRecord(value) && (typeof value.trailing === "number" || value.added === true);
    const window: Record<string, unknown> = isWrapped ? value : { asset: value };
    const asset = tableDefinitionOf(window.asset, `dependency "${alias}"`);
    if (!READABLE[layer].includes(asset.layer)) {
      const message = `a ${layer} asset reads only ${READABLE[layer].join(" and ")}, so it cannot read ${asset.key}. Move one of them to another layer.`;
      throw new MedallionError("LAYER_ORDER", message);
    }
    return { alias, asset, trailing: (window.trailing ?? 0) as number, added: window.added === true };
  });
}

function defineLayout(options: Options, columns: readonly Field[] | undefined): string[] {
  if (options.partitionBy === undefined) return [];
  expectTexts(options.partitionBy, "partitionBy");
  const layout = options.partitionBy.filter((name) => name !== options.partitions?.column);
  if (layout.length > 0)
    expectColumnNames(
      layout,
      columns?.map(({ name }) => name),
      "partitionBy",
    );
  if (layout.length === columns?.length) refuse("partitionBy has to leave at least one column for the files to hold.");
  const unfit = columns?.find(
    ({ name, type }) =>
      layout.includes(name) && (isNested(type) || ["binary", "json", "float", "double"].includes(type.kind)),
  );
  if (unfit) refuse(`files cannot be laid out by "${unfit.name}", which is of the type ${unfit.type.kind}.`);
  return layout;
}

function defineFreshness(freshness: NonNullable<Options["freshness"]>): FreshnessPolicy {
  expectOptions(freshness, isRecord(freshness) && "by" in freshness ? ["by", "timezone"] : ["maxAge"], "freshness");
  if (!("by" in freshness)) return { maxAgeMs: parseDuration(freshness.maxAge, "maxAge") };
  expectTimezone(freshness.timezone, "freshness");
  expectCron(freshness.by, "freshness.by");
  return { by: freshness.by, timezone: freshness.timezone };
}

/** Undefined where they are left out, to be inferred from the query, or from what Python gives. */
function declaredColumns({ columns, engine, since }: Options, body: Body): Field[] | undefined {
  if (columns !== undefined || body.kind === "external") return fieldsOf(columns ?? {});
  if (pythonFileOf({ body })) {
    if (since !== undefined)
      refuse("since is read before the body runs, so its column has to be known. Declare the columns.");
    return undefined;
  }
  if (body.kind !== "sql")
    refuse(
      `a ${body.kind} body needs columns, such as { id: t.int() }. Only a sql body may leave them out, or python().`,
    );
  if (engine === "spark")
    refuse("only the cluster could tell the columns of a Spark query, and status never asks it. Declare them.");
  return undefined;
}

/** Validates a declaration, and fills in its defaults. */
export function define(layer: NodeLayer, name: string, options: Options, inferred?: readonly Field[]): AssetDefinition {
  if (typeof name !== "string" || !/^[A-Za-z][A-Za-z0-9_]{0,127}$/.test(name)) {
    refuse("an asset's name has to start with a letter, and hold at most 128 letters, digits and underscores.");
  }
  expectOptions(options, [...FOR_ANY_ASSET, ...BODIES, ...FOR_BUILT_ASSETS], "the declaration");
  for (const text of ["description", "group", "owner"] as const) expectType(options[text], "string", text);
  expectTexts(options.tags ?? [], "tags");
  expectType(options.observe, "function", "observe");
  expectOneOf(options.onInvalid, ["fail", "quarantine"], "onInvalid");
  expectShare(options.maxQuarantined, "maxQuarantined");
  if (typeof options.version !== "number") expectType(options.version, "string", "version");
  const { partitions } = options;
  if (partitions !== undefined && !(isRecord(partitions) && "kind" in partitions)) {
    refuse("partitions has to come from hourly(), daily(), weekly(), monthly(), values() or fromTable().");
  }

  const { engine = "duckdb" } = options;
  expectOneOf(engine, ["duckdb", "spark"], "engine");
  const body = defineBody(options);
  if (engine === "spark" && body.kind !== "sql") {
    refuse(
      `Spark runs only a sql body, and this one is ${body.kind}. Take engine out, or put it on an asset that reads this one.`,
    );
  }
  if (layer === "output" && pythonFileOf({ body }))
    refuse("an output's run has to be a function. Put python() on an asset, and have the output read that.");
  const inputs = defineInputs(layer, options.deps ?? {});
  const givesNoRows = layer === "output" && body.kind !== "sql";
  const declared = givesNoRows ? [] : (inferred ?? declaredColumns(options, body));
  const write = defineWrite(options.write ?? "overwrite", declared, partitions);
  const { columns, tableColumns } =
    body.kind === "external" || givesNoRows || !declared
      ? { columns: declared ?? [], tableColumns: declared?.length ? declared : undefined }
      : defineTableColumns(declared, partitions, write);
  const checked = declared && [...columns.map((field) => field.name), ...(partitions ? [partitions.column] : [])];

  const asset: AssetDefinition = {
    "~definition": true,
    key: `${layer}.${name}`,
    layer,
    name,
    description: options.description,
    group: options.group,
    owner: options.owner,
    tags: [...(options.tags ?? [])],
    body,
    engine,
    columns,
    tableColumns,
    ...(!declared && { shapeFor: (given: readonly Field[]) => define(layer, name, options, given) }),
    inputs,
    params: defineParams(options.params ?? {}),
    partitions,
    partitionBy: defineLayout(options, declared && columns),
    write,
    ...(options.since !== undefined && { since: defineSince(options.since, body, write, columns) }),
    checks: defineChecks(options.checks ?? {}, checked, inputs, engine),
    onInvalid: options.onInvalid ?? "fail",
    maxQuarantined: options.maxQuarantined,
    observe: options.observe as AssetDefinition["observe"],
    version: options.version?.toString(),
    renamedFrom: defineRenamedFrom(options.renamedFrom, `${layer}.${name}`),
    freshness: options.freshness === undefined ? undefined : defineFreshness(options.freshness),
    ...defineExecutionPolicy(options),
    origin: { files: callerFiles(), time: Date.now() },
  };
  expectKnownParameters(asset);
  expectAccumulating(asset);
  expectFittingValues(asset);
  return Object.freeze(asset);
}

function declarer<L extends Layer>(layer: L): DeclareAsset<L> {
  const declare = (name: string, options: Options): AssetDefinition => {
    try {
      return define(layer, name, isRecord(options) ? { ...options } : options);
    } catch (error) {
      throw toMedallionError(error, "DEFINITION_INVALID", `${layer}.${name}`);
    }
  };
  return declare as unknown as DeclareAsset<L>;
}

/**
 * Declares a table of data as it came from a source. It reads only bronze.
 *
 * @example
 * export const rawOrders = bronze("orders", {
 *   from: files("data/orders.csv"),
 *   columns: { id: t.int(), amount: t.decimal(10, 2) },
 * });
 */
export const bronze: DeclareAsset<"bronze"> = declarer("bronze");

/**
 * Declares a cleaned table. It reads bronze and silver.
 *
 * @example
 * export const paidOrders = silver("orders", {
 *   deps: { raw },
 *   checks: { paid: { expect: "amount > 0", otherwise: "quarantine" } },
 *   sql: "select id, amount from raw",
 * });
 */
export const silver: DeclareAsset<"silver"> = declarer("silver");

/**
 * Declares a table that is ready for use. It reads silver and gold.
 *
 * @example
 * export const total = gold("total", { deps: { orders }, sql: "select sum(amount) as amount from orders" });
 */
export const gold: DeclareAsset<"gold"> = declarer("gold");
