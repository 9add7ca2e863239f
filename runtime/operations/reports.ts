import type { AssetDefinition } from "../define/asset.js";
import type { Report, ReportBlock, ReportFilter } from "../define/reports.js";
import { substituteParameters } from "../define/sql-tokens.js";
import { suggest } from "../define/suggest.js";
import { Engine, type Session, sqlMessage } from "../engines/duckdb/engine.js";
import { emptyScan } from "../engines/duckdb/parquet-scan.js";
import { identifier, literal } from "../engines/duckdb/sql-text.js";
import { type ErrorCode, isMedallionError, MedallionError, messageOf } from "../errors.js";
import type { Project } from "../project/project.js";
import { Catalog, SCHEMAS } from "./catalog.js";
import { inspectQuery, qualifySystemSchema } from "./query-guard.js";

/** By filter. Null, or none, is "All". */
export type FilterValues = ReadonlyMap<string, string | null>;

/** A plain string literal takes on the type of whatever it is compared with. */
function filterLiteral(filter: ReportFilter | undefined, value: string | null): string {
  if (filter?.input === "date") return `CAST(${literal(value)} AS DATE)`;
  if (filter?.input !== "number") return literal(value);
  return `CAST(${literal(value)} AS ${/^-?\d{1,18}$/.test(value ?? "0") ? "BIGINT" : "DOUBLE"})`;
}

export function withFilters(sql: string, { filters }: Report, values: FilterValues): string {
  return substituteParameters(sql, (name) => filterLiteral(filters?.[name], values.get(name) ?? null));
}

export function optionsSql({ options }: ReportFilter): string | undefined {
  return options && "sql" in options ? options.sql : undefined;
}

function columnsNamedBy(block: ReportBlock): string[] {
  if (block.type === "figure") return [];
  if (block.type === "table") return Object.keys(block.formats ?? {});
  return [block.x, block.y, ...(block.series === undefined ? [] : [block.series])];
}

export function expectBlockColumns(block: ReportBlock, given: readonly { readonly name: string }[]): void {
  const names = given.map(({ name }) => name);
  const absent = columnsNamedBy(block).find((name) => !names.includes(name));
  if (absent === undefined) return;
  throw new MedallionError("COLUMN_MISMATCH", `The query gives no column "${absent}". ${suggest(absent, names)}`);
}

interface ReportQuery {
  readonly what: string;
  readonly sql: string;
  readonly block?: ReportBlock;
}

/** With every filter unset. */
function queriesOf(report: Report): ReportQuery[] {
  const filters = Object.entries(report.filters ?? {}).flatMap(([name, filter]) => {
    const sql = optionsSql(filter);
    return sql === undefined ? [] : { what: `filter "${name}"`, sql };
  });
  const blocks = report.blocks.map((block) => ({ what: `"${block.title}"`, sql: block.sql, block }));
  return [...filters, ...blocks].map((query) => ({
    ...query,
    sql: qualifySystemSchema(withFilters(query.sql, report, new Map())),
  }));
}

/** The assets that a report reads, or whose quarantines it does. A query that does not parse reads none. */
export async function assetsReadBy(project: Project, report: Report): Promise<AssetDefinition[]> {
  const graph = await project.graph();
  const read = new Set<AssetDefinition | undefined>();
  await project.engine.use(async (session) => {
    for (const { sql } of queriesOf(report)) {
      const { tables } = await inspectQuery(session, sql).catch(() => ({ tables: [] }));
      for (const name of tables) read.add(graph.find(name.replace(/^quarantine\.([a-z]+)_/i, "$1.")));
    }
  });
  return graph.assets.filter((asset) => read.has(asset));
}

/** Gives why the query could not be bound, if that is no fault of its own. */
async function bind(project: Project, session: Session, { sql, block }: ReportQuery): Promise<string | undefined> {
  const [graph, catalog] = await Promise.all([project.graph(), Catalog.of(project)]);
  for (const name of (await inspectQuery(session, sql)).tables) {
    const unknown = `it was not checked, since the columns of ${name} are not known yet.`;
    if (/^control\./i.test(name) && !catalog.keys.includes(name)) return unknown;
    const key = catalog.resolve(name);
    const declared = graph.find(key)?.tableColumns;
    const scan = declared ? emptyScan(declared) : (await catalog.scan(key).catch(() => undefined))?.sql;
    if (scan === undefined) return unknown;
    await session.all(`CREATE VIEW IF NOT EXISTS memory.${key.split(".").map(identifier).join(".")} AS ${scan}`);
  }
  const columns = await session.describe(sql);
  if (block) expectBlockColumns(block, columns);
  return undefined;
}

interface Finding {
  /** As `report:sales`. */
  readonly asset: string;
  readonly message: string;
}

/** Binds the SQL of every report, or of those that read any of `only`, to the declared columns. */
export async function checkReports(
  project: Project,
  only: readonly AssetDefinition[] | undefined,
): Promise<{ errors: (Finding & { code: ErrorCode })[]; warnings: Finding[] }> {
  const found: Awaited<ReturnType<typeof checkReports>> = { errors: [], warnings: [] };
  const reports = Object.entries(project.config.reports ?? {});
  if (reports.length === 0) return found;
  const engine = new Engine(project.engineOptions);
  try {
    await engine.use(async (session) => {
      await session.all(SCHEMAS.map((schema) => `CREATE SCHEMA ${schema}`).join(";"));
      for (const [name, report] of reports) {
        if (only && !(await assetsReadBy(project, report)).some((asset) => only.includes(asset))) continue;
        for (const query of queriesOf(report)) {
          const finding = (text: string): Finding => ({
            asset: `report:${name}`,
            message: `report "${name}", ${query.what}: ${text}`,
          });
          try {
            const doubt = await bind(project, session, query);
            if (doubt) found.warnings.push(finding(doubt));
          } catch (error) {
            if (isMedallionError(error)) found.errors.push({ ...finding(messageOf(error)), code: error.code });
            else found.errors.push({ ...finding(sqlMessage(error)), code: "SQL_INVALID" });
          }
        }
      }
    });
  } finally {
    await engine.close();
  }
  return found;
}
