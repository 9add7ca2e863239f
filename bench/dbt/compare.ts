// Holds a lake against what `dbt build` made of the same project.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { declareProject } from "../../runtime/dbt/assets/declare-project.js";
import { checkNames } from "../../runtime/dbt/assets/names.js";
import { Tables } from "../../runtime/dbt/assets/tables.js";
import { CurrentReading } from "../../runtime/dbt/compile/current.js";
import type { Setting } from "../../runtime/dbt/compile/layout.js";
import { Engine, type Session } from "../../runtime/engines/duckdb/engine.js";
import { identifier, literal } from "../../runtime/engines/duckdb/sql-text.js";
import { Project } from "../../runtime/project/project.js";
import { scanTable } from "../../runtime/project/table-scan.js";
import type { RunResult } from "../../runtime/runs/run.js";

/** A folder in which dbt has built the project, and its database's file. */
export interface Reference {
  readonly folder: string;
  readonly database: string;
}

export interface Comparison {
  readonly compared: number;
  readonly differences: readonly string[];
}

async function readBack<T>(
  setting: Setting,
  lake: string,
  work: (project: Project, tables: Tables, read: Awaited<ReturnType<CurrentReading["get"]>>) => Promise<T>,
): Promise<T> {
  const project = new Project({ lake, assets: [] }, { file: join(setting.root, "medallion.config.ts") });
  try {
    const reading = await new CurrentReading(project, setting).get();
    return await work(project, new Tables(setting, reading.project, reading.seeds), reading);
  } finally {
    await project.close();
  }
}

/** Delta has no HUGEINT and no TIME, and a sum of doubles depends on the order of its terms. */
async function differenceOf(session: Session, ours: string, theirs: string): Promise<string | undefined> {
  const columnsOf = async (query: string): Promise<string> =>
    (await session.describe(query))
      .map(
        ({ name, type }) =>
          `${name} ${String(type)
            .replace("HUGEINT", "BIGINT")
            .replace(/^TIME$/, "VARCHAR")}`,
      )
      .join(", ");
  const [own, other] = [await columnsOf(ours), await columnsOf(theirs)];
  if (own !== other) return `it has the columns ${own}, and dbt's has ${other}`;
  const values = (await session.describe(ours)).map(({ name, type }) =>
    String(type) === "DOUBLE" ? `format('{:.12g}', ${identifier(name)})` : `CAST(${identifier(name)} AS VARCHAR)`,
  );
  const lacking = (a: string, b: string): string =>
    `(SELECT count(*) FROM (SELECT ${values} FROM (${a}) EXCEPT ALL SELECT ${values} FROM (${b})))`;
  const { extra, missing } = await session.one(
    `SELECT ${lacking(ours, theirs)} AS extra, ${lacking(theirs, ours)} AS missing`,
  );
  return extra || missing ? `it has ${extra} rows that dbt's lacks, and lacks ${missing}` : undefined;
}

/** Compares the names, types and rows of every seed and model that has an asset. */
export function compareTables(setting: Setting, lake: string, reference: Reference): Promise<Comparison> {
  return readBack(setting, lake, async (project, tables, reading) => {
    const { keys } = declareProject(tables, reading.project);
    const nodes = tables.nodes.filter(({ id, kind }) => keys.has(id) && (kind === "seed" || kind === "model"));
    const differences: string[] = [];
    const engine = new Engine({ ...project.engineOptions, root: reference.folder });
    const compareAll = async (session: Session): Promise<void> => {
      await session.all(`ATTACH ${literal(join(reference.folder, reference.database))} (READ_ONLY)`);
      for (const { id, relation } of nodes) {
        const key = keys.get(id) as string;
        const table = project.table(key);
        const state = await table.refresh();
        const theirs = `FROM ${Object.values(relation).map(identifier).join(".")}`;
        const difference = state
          ? await differenceOf(session, (await scanTable(project, table, state)).sql, theirs)
          : "it was not built";
        if (difference) differences.push(`${key}: ${difference}`);
      }
    };
    await engine.use(compareAll).finally(() => engine.close());
    return { compared: nodes.length, differences };
  });
}

/** Compares the verdict on every data test, in a run that built everything. */
export function compareVerdicts(
  setting: Setting,
  lake: string,
  reference: Reference,
  run: RunResult,
): Promise<Comparison> {
  const { results } = JSON.parse(readFileSync(join(reference.folder, "target/run_results.json"), "utf8"));
  const theirs = new Map<string, string>(
    results.map((result: Record<string, string>) => [result.unique_id, result.status]),
  );
  const checks = new Map(
    [...run.steps.flatMap((step) => step.checks ?? []), ...(run.checks ?? [])].map((check) => [check.name, check]),
  );
  const verdictOn = (name: string): string => {
    const check = checks.get(name);
    if (!check || check.passed === null) return "skipped";
    if (!check.passed) return check.otherwise;
    return checks.get(`${name}_warn`)?.passed === false ? "warn" : "pass";
  };
  return readBack(setting, lake, async (_project, _tables, { project }) => ({
    compared: project.tests.length,
    differences: [...checkNames(project.tests)].flatMap(([{ id }, name]) =>
      verdictOn(name) === theirs.get(id) ? [] : `${name}: ${verdictOn(name)}, and in dbt ${theirs.get(id)}`,
    ),
  }));
}
