import type { AssetDefinition, Input } from "../define/asset.js";
import { isOutput } from "../define/asset.js";
import type { Field } from "../define/data-type.js";
import { EARLIER, readsEarlier } from "../define/earlier.js";
import { grainOf, isPeriods } from "../define/partitions.js";
import { readableColumnsOf } from "../delta/table-state.js";
import type { Session } from "../engines/duckdb/engine.js";
import { emptyScan } from "../engines/duckdb/parquet-scan.js";
import { withTables } from "../engines/duckdb/sql-text.js";
import { readState } from "../project/partition-keys.js";
import type { Project } from "../project/project.js";
import { Binder } from "../sql/binder.js";
import { parseExpanded } from "../sql/expand-macros.js";
import { traceQuery } from "../sql/queries.js";
import { NO_TABLES, resolve, type Scope } from "../sql/scope.js";
import { folded } from "../sql/syntax.js";
import {
  asTable,
  type Column,
  copyOf,
  NOTHING,
  type Relation,
  type Trace,
  together,
  Untraceable,
  type Use,
  unknown,
  usedAs,
} from "../sql/trace.js";
import { bindParameters, type SqlScope } from "../step/asset-sql.js";

/** How one asset's table follows from its inputs. */
export interface AssetLineage {
  /** By the name of each of its columns. */
  readonly columns: ReadonlyMap<string, readonly Use[]>;
  /** What decides which rows it has. */
  readonly rows: readonly Use[];
  /** Why nothing is known of it, if that is so. */
  readonly unknown?: string | undefined;
}

const OPAQUE_BODIES = {
  run: "its body is a function",
  from: "a connector loads it",
  external: "something else writes it",
} as const;

/** The declared columns, or else the stored table's. Undefined if there are neither. */
export async function knownColumns(project: Project, asset: AssetDefinition): Promise<readonly Field[] | undefined> {
  if (asset.tableColumns || isOutput(asset)) return asset.tableColumns;
  const { state } = await readState(project, asset);
  return state && readableColumnsOf(state);
}

function relationOf({ key }: AssetDefinition, fields: readonly Field[]): Relation {
  const shaped = ({ name, type }: Field, trace: Trace): Column => ({
    name,
    trace: {
      ...trace,
      fields: type.kind === "struct" ? type.fields.map((field) => shaped(field, usedAs("compute", trace))) : undefined,
    },
  });
  return { columns: fields.map((field) => shaped(field, copyOf({ asset: key, column: field.name }))), rows: NOTHING };
}

/** A partition's key follows from the keys of the slices that it reads. */
function traceKey({ partitions: own }: AssetDefinition, { asset: { key, partitions }, trailing }: Input): Trace {
  if (!own || !partitions || (isPeriods(own) !== isPeriods(partitions) && own.column !== partitions.column))
    return NOTHING;
  const isSame = trailing === 0 && (!isPeriods(own) || (isPeriods(partitions) && grainOf(own) === grainOf(partitions)));
  return usedAs(isSame ? "copy" : "compute", copyOf({ asset: key, column: partitions.column }));
}

async function traceBody(project: Project, session: Session, asset: AssetDefinition): Promise<AssetLineage> {
  const { body, inputs, tableColumns } = asset;
  if (body.kind !== "sql") throw new Untraceable(OPAQUE_BODIES[body.kind]);
  if (asset.engine === "spark") throw new Untraceable("its query is in Spark's dialect");
  const tables: [string, string][] = [];
  const relations = new Map<string, () => Relation>();
  const own = (readsEarlier(asset) ? ["self", EARLIER] : ["self"]).map((alias) => ({ alias, asset }));
  for (const { alias, asset: read } of [...inputs, ...own]) {
    const fields = await knownColumns(project, read);
    if (!fields) throw new Untraceable(`the columns of ${read.key} are not known`);
    tables.push([alias, emptyScan(fields)]);
    relations.set(folded(alias), () => relationOf(read, fields));
  }
  const sqlScope: SqlScope = { project, asset, partition: undefined, request: { params: {} }, tables, session };
  const sql = bindParameters(sqlScope, body.text);
  const bound = await session.describe(withTables(tables, sql)).catch(() => undefined);
  const query = bound && (await parseExpanded(session, sql));
  if (!query) throw new Untraceable('its query does not bind; "medallion check" says why');

  return Binder.use(session, (binder) => {
    const scope: Scope = { binder, relations, from: NO_TABLES };
    const { columns: given, rows } = traceQuery(scope, query);
    let columns = asTable(given);
    if (!columns.some(({ many }) => many)) {
      // DuckDB has bound the same query, so its columns are a check on ours.
      const agrees = ({ name }: Column, index: number): boolean =>
        name === undefined || folded(name) === folded(bound[index]?.name ?? "");
      if (columns.length !== bound.length || !columns.every(agrees))
        throw new Untraceable("the columns of its query could not be told apart");
      columns = columns.map((column, index) => ({ ...column, name: bound[index]?.name }));
    }
    const traceOf = ({ name }: Field): Trace => {
      if (!asset.columns.some((declared) => declared.name === name)) return NOTHING;
      if (!bound.some((column) => folded(column.name) === folded(name))) return unknown("its query does not give it");
      return resolve({ ...scope, from: { ...NO_TABLES, columns } }, [name]);
    };
    return {
      columns: new Map(tableColumns?.map((field) => [field.name, [...traceOf(field).uses.values()]])),
      rows: [...rows.uses.values()],
    };
  });
}

async function traceAsset(project: Project, asset: AssetDefinition): Promise<AssetLineage> {
  try {
    return await project.engine.use((session) => traceBody(project, session, asset));
  } catch (error) {
    const reason = error instanceof Untraceable ? error.message : "its query could not be traced";
    const uses = [...unknown(reason).uses.values()];
    const columns = (await knownColumns(project, asset)) ?? [];
    return { columns: new Map(columns.map(({ name }) => [name, uses])), rows: uses, unknown: reason };
  }
}

const traced = new WeakMap<AssetDefinition, AssetLineage>();

/** Medallion adds the partition column, so that one is known whatever the body is. */
function withKey(asset: AssetDefinition, lineage: AssetLineage): AssetLineage {
  const { partitions, inputs } = asset;
  if (!partitions) return lineage;
  const fromKeyAsset =
    partitions.kind === "fromTable" && copyOf({ asset: partitions.asset.key, column: partitions.key });
  const { uses } = together(fromKeyAsset || NOTHING, ...inputs.map((input) => traceKey(asset, input)));
  return { ...lineage, columns: new Map(lineage.columns).set(partitions.column, [...uses.values()]) };
}

/** Reads no rows, and calls no body. */
export async function assetLineage(project: Project, asset: AssetDefinition): Promise<AssetLineage> {
  const lineage = traced.get(asset) ?? withKey(asset, await traceAsset(project, asset));
  // What is not declared can change, and a query that reads a file may bind later.
  const isFixed = !lineage.unknown && asset.inputs.every((input) => input.asset.tableColumns);
  if (isFixed) traced.set(asset, lineage);
  return lineage;
}
