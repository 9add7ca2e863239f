import type { AssetDefinition } from "../define/asset.js";
import { looksInSelf } from "../define/checks.js";
import type { ColumnSpec } from "../define/columns.js";
import { infersColumns } from "../define/inferred.js";
import { locationParameter, sqlTextsOf } from "../define/params.js";
import type { Partition } from "../define/partitions.js";
import { localBounds } from "../define/period-bounds.js";
import { sqlNames, substituteParameters } from "../define/sql-tokens.js";
import { dialectOf } from "../engines/dialect.js";
import { type Conformed, conform } from "../engines/duckdb/conform.js";
import { type ResultColumn, type Session, sqlMessage } from "../engines/duckdb/engine.js";
import { type NamedQueries, withTables } from "../engines/duckdb/sql-text.js";
import { MedallionError } from "../errors.js";
import type { ParamValues } from "../plan/params.js";
import type { BoundsReading } from "../project/period-bounds.js";
import type { Project } from "../project/project.js";
import { parseExpanded } from "../sql/expand-macros.js";
import { wallParameter } from "../sql/local-bounds.js";
import { selectsStar } from "../sql/result-shape.js";
import { sparkSelectsStar } from "../sql/spark-shape.js";
import { describedAhead, isAlwaysDescribedAlike } from "./describe-ahead.js";
import { expectInferredColumns } from "./inferred-columns.js";

/** What an asset's SQL can refer to. A step and `check` both bind through here, so that they agree. */
export interface SqlScope {
  readonly project: Project;
  readonly asset: AssetDefinition;
  readonly partition: Partition | undefined;
  readonly request: { readonly params: ParamValues };
  readonly tables: NamedQueries;
  readonly session: Session;
  /** Needed wherever the SQL is run, and not only bound. */
  readonly bounds?: BoundsReading | undefined;
  /** The body will not run, so a difference between its columns and the asset's is listed, and not thrown. */
  readonly isOnlyChecked?: boolean;
}

const selfReaders = new WeakMap<AssetDefinition, boolean>();

export function sqlNamesSelf(asset: AssetDefinition): boolean {
  const reads = selfReaders.get(asset) ?? sqlTextsOf(asset).some((sql) => sqlNames(sql, asset.engine).has("self"));
  selfReaders.set(asset, reads);
  return reads;
}

/** Whether a step needs `self`. A `references` in `self` does only for the other partitions. */
export function readsSelf(asset: AssetDefinition): boolean {
  return sqlNamesSelf(asset) || (asset.partitions !== undefined && asset.checks.some(looksInSelf));
}

export function bindParameters({ project, asset, partition, request, bounds }: SqlScope, sql: string): string {
  const { typedLiteral } = dialectOf(asset);
  const literalFor = (name: string): string => {
    if (name === "partition") return typedLiteral(partition?.key ?? null, { kind: "string" });
    if (name === "partition_start") return typedLiteral(partition?.start ?? null, { kind: "timestamp" });
    if (name === "partition_end") return typedLiteral(partition?.end ?? null, { kind: "timestamp" });
    for (const edge of ["start", "end"] as const) {
      const local = (): string | null => localBounds(asset, partition?.key)?.[edge] ?? null;
      if (name === wallParameter(edge)) return typedLiteral(local(), { kind: "timestamp" });
      if (name === `partition_${edge}_local` && !Object.hasOwn(asset.params, name))
        return typedLiteral(local(), { kind: "timestampNtz" });
    }
    const input = !Object.hasOwn(asset.params, name) && asset.inputs.find((each) => locationParameter(each) === name);
    if (input) {
      // Main's, on a branch too: rows that are promoted outlive the branch.
      const { asset: read } = input;
      const table = read.body.kind === "external" ? project.tableOf(read) : project.mainTable(read.key);
      return typedLiteral(table.storage.location, { kind: "string" });
    }
    return typedLiteral(JSON.parse(request.params[name] ?? "null"), (asset.params[name] as ColumnSpec).type);
  };
  return substituteParameters(bounds?.texts.get(sql) ?? sql, literalFor, asset.engine);
}

async function takesUnnamedColumns(scope: SqlScope, text: string): Promise<boolean> {
  if (scope.asset.engine === "spark") return sparkSelectsStar(text);
  const query = await parseExpanded(scope.session, bindParameters(scope, text));
  return query !== undefined && selectsStar(query);
}

type Named = { readonly name: string };

/** Which undeclared columns may be dropped. A `*` may bring along more of an input than is wanted; any other is a mistake. */
export async function spareColumns(
  scope: SqlScope,
  session: { describe(sql: string): Promise<readonly Named[]> },
  text: string,
  given: readonly Named[],
): Promise<(name: string) => boolean> {
  const { asset, tables } = scope;
  const isUndeclared = ({ name }: Named): boolean => !asset.columns.some((column) => column.name === name);
  const brought = new Set<string>();
  if (given.some(isUndeclared) && (await takesUnnamedColumns(scope, text))) {
    for (const [, sql] of tables) for (const { name } of await session.describe(sql)) brought.add(name.toLowerCase());
  }
  return (name) => name === asset.partitions?.column || brought.has(name.toLowerCase());
}

const described = new WeakMap<AssetDefinition, readonly ResultColumn[]>();

async function describeBody(scope: SqlScope, text: string, query: string): Promise<readonly ResultColumn[]> {
  const { asset, session } = scope;
  const known = described.get(asset) ?? (await describedAhead(asset, text));
  if (known) return known;
  const columns = await session.describe(query).catch((error: unknown) => {
    throw new MedallionError("SQL_INVALID", sqlMessage(error), { cause: error });
  });
  if (asset.partitions && (await isAlwaysDescribedAlike(session, asset, text))) described.set(asset, columns);
  return columns;
}

/** The query of a `sql` body, under the declared columns. */
export async function bodyQuery(scope: SqlScope, text: string): Promise<Conformed> {
  const { asset, tables } = scope;
  const query = withTables(tables, bindParameters(scope, text));
  const columns = await describeBody(scope, text, query);
  if (infersColumns(asset) && !scope.isOnlyChecked) expectInferredColumns(asset, columns);
  const names = columns.map(({ name }) => name);
  // DuckDB tells repeated names apart by a suffix, which would hide that a declared column was given twice.
  const given = columns.map((column) => {
    const stem = column.name.replace(/_\d+$/, "");
    const isRepeat = stem !== column.name && names.includes(stem) && !sqlNames(query).has(column.name.toLowerCase());
    return isRepeat && !asset.columns.some(({ name }) => name === column.name) ? { ...column, name: stem } : column;
  });

  return conform(query, given, asset.columns, {
    subject: "the query",
    isSpare: await spareColumns(scope, scope.session, text, given),
    listsDifferences: scope.isOnlyChecked === true,
    keepMisfits: asset.onInvalid === "quarantine",
    isCheckedLater: ({ name }) => !asset.partitionBy.includes(name),
  });
}
