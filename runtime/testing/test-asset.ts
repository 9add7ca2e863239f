import { type Asset, type AssetDefinition, definitionOf, isOutput, type RowOf } from "../define/asset.js";
import type { Log } from "../define/body.js";
import type { Field } from "../define/data-type.js";
import { EARLIER, readsEarlier } from "../define/earlier.js";
import { Graph } from "../define/graph.js";
import { takesColumnsFromRows } from "../define/python-file.js";
import { QUARANTINE_COLUMNS } from "../define/table-columns.js";
import { expectOptions } from "../define/validation.js";
import type { Session } from "../engines/duckdb/engine.js";
import { type LocalFile, parquetScan } from "../engines/duckdb/parquet-scan.js";
import { type StagedFile, totalRows } from "../engines/duckdb/parquet-write.js";
import { columnList, identifier, literal } from "../engines/duckdb/sql-text.js";
import type { Row } from "../engines/duckdb/values.js";
import { MedallionError, messageOf, toMedallionError } from "../errors.js";
import { resolveParams, unsetParam } from "../plan/params.js";
import { readBounds } from "../project/period-bounds.js";
import type { Project } from "../project/project.js";
import { DuckDbRows } from "../step/duckdb-rows.js";
import { buildRows } from "../step/prepare.js";
import { withResultColumns } from "../step/python/result-columns.js";
import { explainSqlError } from "../step/sql-errors.js";
import { scanFiles, withKey, writeFiles } from "../step/stage.js";
import type { CheckResult, Step } from "../step/step-types.js";
import { storedColumns } from "../step/stored-partition.js";
import { GivenRows } from "./given-rows.js";
import { Sandbox } from "./sandbox.js";

interface AnyInput {
  /** The rows of each dependency. */
  readonly deps?: Readonly<Record<string, readonly object[]>>;
  /** The key to build. Only a partitioned asset takes it. */
  readonly partition?: string;
  /** Those that are left out take their defaults. */
  readonly params?: Readonly<Record<string, unknown>>;
  /** The rows that the asset's table holds beforehand. */
  readonly self?: readonly object[];
  /** The config's. By default UTC. */
  readonly timezone?: string;
  /** The config's, if the asset calls any. */
  readonly macros?: readonly string[];
}

type DepsInput<Deps> = [keyof Deps] extends [never]
  ? {
      /** The rows of each dependency. */
      readonly deps?: Readonly<Record<string, never>>;
    }
  : {
      /** The rows of each dependency. Of a partitioned one, the step sees its own slice. */
      readonly deps: { readonly [Alias in keyof Deps]: readonly Deps[Alias][] };
    };

/** What `testAsset` takes for an asset. */
export type TestInput<A extends Asset> =
  NonNullable<A["~given"]> extends { row: infer Own; deps: infer Deps; params: infer Params; partitioned: infer Is }
    ? DepsInput<Deps> &
        (Is extends true
          ? {
              /** The key to build. Only a partitioned asset takes it. */
              readonly partition: string;
            }
          : {
              /** The key to build. Only a partitioned asset takes it. */
              readonly partition?: undefined;
            }) & {
          /** Those that are left out take their defaults. */
          readonly params?: [keyof Params] extends [never] ? Readonly<Record<string, never>> : Params;
          /** The rows that the asset's table holds beforehand. */
          readonly self?: readonly Own[];
          /** The config's. By default UTC. */
          readonly timezone?: string;
          /** The config's, if the asset calls any. */
          readonly macros?: readonly string[];
        }
    : AnyInput;

/** What `testAsset` gives. */
export interface TestResult<Row> {
  /** What the partition holds afterwards, sorted by its columns from left to right. */
  readonly rows: Row[];
  /** The rows that this build set aside. */
  readonly quarantined: ({ [K in keyof Row]: Row[K] | null } & {
    /** The names of the checks that it failed. */
    _failed_checks: string[];
    /** The row as JSON, if it did not fit its columns. */
    _raw: string | null;
  })[];
  /** The result of each check that ran. */
  readonly checks: CheckResult[];
  /** Set if a check stopped the build. Nothing was written then, so `rows` are those of `self`. */
  readonly error?: {
    /** The stable name of the failure. */
    readonly code: "CHECK_FAILED";
    /** Names the cause, and says what to do. */
    readonly message: string;
  };
}

const ignore = (): void => {};
const SILENT: Log = Object.assign(() => {}, { debug: ignore, info: ignore, warn: ignore, error: ignore });

function expectTestable(asset: AssetDefinition, input: AnyInput): void {
  if (asset.body.kind === "external") throw new MedallionError("USAGE", "it is external, so it has no body to test.");
  if (isOutput(asset))
    throw new MedallionError(
      "USAGE",
      "it is an output, which would write outside the test. Test the assets that it reads.",
    );
  if (asset.engine === "spark")
    throw new MedallionError(
      "USAGE",
      "its SQL is in Spark's dialect, and testAsset() runs only DuckDB. Build it into a temporary lake, with open().",
    );
  try {
    expectOptions(input, ["deps", "partition", "params", "self", "timezone", "macros"], "testAsset()'s input");
    expectOptions(
      input.deps ?? {},
      asset.inputs.map(({ alias }) => alias),
      "deps",
    );
  } catch (error) {
    throw new MedallionError("USAGE", messageOf(error));
  }
}

async function withColumns(project: Project, declared: AssetDefinition): Promise<AssetDefinition> {
  const asset = (await project.inference.resolve(new Graph([declared]))).get(declared.key);
  // A dependency's problem is the cause of the asset's own.
  for (const { key, columnsProblem } of [...asset.inputs.map((input) => input.asset), asset])
    if (columnsProblem) throw toMedallionError(columnsProblem, "SQL_INVALID", key);
  return asset;
}

async function stepFor(project: Project, session: Session, asset: AssetDefinition, input: AnyInput): Promise<Step> {
  const now = Date.now();
  const params = resolveParams([asset], input.params ?? {}, now, project.timezone)[asset.key] ?? {};
  const unset = unsetParam(asset, params);
  if (unset) throw new MedallionError("PARAM_INVALID", `parameter "${unset}" has no default. Give it in params.`);
  const given = new GivenRows(project, asset, input.partition, now);
  const tables: [string, string][] = [];
  for (const each of asset.inputs) tables.push([each.alias, await given.dependency(each, input.deps?.[each.alias])]);
  const request = { asset: asset.key, partition: given.key, run: "test", now, params };
  const step: Step = {
    project,
    asset,
    request: { ...request, force: true, entryVersion: undefined, observe: false, restart: false },
    partition: given.partitions.describe(given.key),
    state: undefined,
    record: undefined,
    tables,
    bounds: await readBounds(project, asset),
    scratch: project.staging,
    signal: new AbortController().signal,
    log: SILENT,
    progress: ignore,
    basis: { inputs: {} },
    checks: [],
    session,
  };
  const shaped = takesColumnsFromRows(asset) ? await withResultColumns(step) : step;
  const own = new GivenRows(project, shaped.asset, input.partition, now);
  tables.push(["self", await own.self(input.self ?? [])]);
  if (readsEarlier(asset)) tables.push([EARLIER, await own.earlier(input.self ?? [])]);
  return shaped;
}

/** Writes the given rows of the step's own partition as the files that a table would hold. */
async function storeSelf(step: Step): Promise<StagedFile[]> {
  const { asset, request, tables } = step;
  const own = asset.partitions ? `${identifier(asset.partitions.column)} = ${literal(request.partition)}` : "true";
  return writeFiles(step, `FROM (${new Map(tables).get("self")}) WHERE ${own}`, storedColumns(asset));
}

/** A table has no order, and a test needs one. */
function sortedRows(step: Step, query: string, columns: readonly Field[]): Promise<Row[]> {
  const order = columns.toSorted((a, b) => Number(a.volatile ?? false) - Number(b.volatile ?? false));
  return step.session.all(`${withKey(step, query)} ORDER BY ${columnList(order)}`, { parsesJson: true });
}

async function build(step: Step, own: readonly StagedFile[]): Promise<TestResult<Row>> {
  const { checks } = step;
  const columns = storedColumns(step.asset);
  const engine = new (class extends DuckDbRows {
    protected override async localFiles(): Promise<readonly LocalFile[]> {
      return own;
    }
  })(step);
  const rowsOf = (files: readonly LocalFile[]): Promise<Row[]> =>
    sortedRows(step, scanFiles(step, files, columns), columns);
  try {
    const { effect, quarantine } = await buildRows(step, engine, false, async () => ({
      files: [],
      rows: totalRows(own),
    }));
    const kept = own.filter((_, index) => effect.remove !== "all" && !effect.remove.has(index));
    const aside = [...columns, ...QUARANTINE_COLUMNS];
    const quarantined =
      quarantine.files.length > 0 ? await sortedRows(step, parquetScan(quarantine.files, aside), aside) : [];
    return { rows: await rowsOf([...kept, ...effect.add]), quarantined: quarantined as never, checks };
  } catch (thrown) {
    const { code, message } = toMedallionError(thrown, "INTERNAL", step.asset.key);
    if (code !== "CHECK_FAILED") throw thrown;
    return { rows: await rowsOf(own), quarantined: [], checks, error: { code, message } };
  }
}

async function runTest(asset: AssetDefinition, input: AnyInput): Promise<TestResult<unknown>> {
  let project: Project | undefined;
  let session: Session | undefined;
  try {
    expectTestable(asset, input);
    project = new Sandbox(input);
    session = await project.engine.acquire();
    const step = await stepFor(project, session, await withColumns(project, asset), input);
    return await build(step, input.self?.length ? await storeSelf(step) : []);
  } catch (error) {
    throw toMedallionError(explainSqlError(error), "INTERNAL", asset.key);
  } finally {
    if (session) project?.engine.release(session);
    await project?.close();
  }
}

/**
 * Builds one asset from rows given inline, through the casts, checks and write mode of a real step. It needs no lake and
 * no Redis. A failed check is in the result; any other failure rejects, with the error that a run would report.
 *
 * @example
 * const { rows, quarantined } = await testAsset(orders, { deps: { raw: [{ id: 1, amount: "-8.00" }] } });
 */
export async function testAsset<A extends Asset>(
  asset: A,
  ...given: Record<never, never> extends TestInput<A> ? [input?: TestInput<A>] : [input: TestInput<A>]
): Promise<TestResult<RowOf<A>>> {
  const definition = definitionOf(asset, "What was given to testAsset()");
  return (await runTest(definition, (given[0] ?? {}) as AnyInput)) as TestResult<RowOf<A>>;
}
