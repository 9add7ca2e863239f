import type { AssetDefinition, Input } from "../../define/asset.js";
import { isRowCheck, STAGED } from "../../define/checks.js";
import type { Field } from "../../define/data-type.js";
import { type Analysis, analyse, type ColumnsRead } from "../../sql/refresh/analysis.js";
import { distributesOver } from "../../sql/refresh/terms.js";
import type { InputShapes } from "../../sql/refresh/walk.js";
import { bindParameters, type SqlScope } from "../asset-sql.js";
import { passes } from "../check-sql.js";
import type { Step } from "../step-types.js";

/** What an asset's query and checks say about refreshing it. */
export interface QueryFacts {
  readonly body: Analysis;
  /** What the checks on each row read of the inputs. A change there could turn the verdict on any stored row. */
  readonly rowChecks: ColumnsRead;
  /** What its `sql` checks read of them. Those are run on the whole partition anyway. */
  readonly partitionChecks: ColumnsRead;
  /** Why no change can be followed, whatever it is. */
  readonly obstacle: string | undefined;
}

export interface InputShape {
  readonly input: Input;
  readonly columns: readonly Field[];
}

/** No alias can have this name. */
const JUDGED = "judged rows";

const latest = new WeakMap<AssetDefinition, { readonly question: string; readonly facts: QueryFacts }>();

export function unionOf(all: readonly ColumnsRead[]): ColumnsRead {
  const union = new Map<string, ReadonlySet<string>>();
  for (const [alias, names] of all.flatMap((reads) => [...reads]))
    union.set(alias, new Set([...(union.get(alias) ?? []), ...names]));
  return union;
}

function judgesEachRowAlone(check: Analysis): boolean {
  return !("obstacle" in check) && distributesOver(check.terms, JUDGED) && !check.parts.some(({ varies }) => varies);
}

export async function queryFactsOf(
  scope: SqlScope & Partial<Pick<Step, "basis">>,
  inputs: readonly InputShape[],
): Promise<QueryFacts> {
  const { project, asset, session, basis } = scope;
  const shapes: InputShapes = inputs.map(({ input, columns }) => [input.alias, columns]);
  const own = asset.tableColumns ?? [];
  const text = asset.body.kind === "sql" ? bindParameters(scope, asset.body.text) : "";
  const conditions = asset.checks.filter(isRowCheck).map((check) => passes(scope, check));
  const queries = asset.checks.flatMap((check) => (check.kind === "sql" ? bindParameters(scope, check.sql) : []));
  // The code covers the macros that the text calls, and a file that it reads can have other columns.
  const question = JSON.stringify([text, conditions, queries, shapes, project.codeOf(asset), basis?.files]);
  const known = latest.get(asset);
  if (known?.question === question) return known.facts;

  const body = await analyse(session, shapes, text, asset.columns);
  const judging = `SELECT 1 FROM "${JUDGED}" WHERE ${conditions.join(" OR ")}`;
  const rowCheck = conditions.length > 0 ? await analyse(session, [...shapes, [JUDGED, own]], judging) : undefined;
  const partitionChecks: ColumnsRead[] = [];
  for (const query of queries) {
    const tables = [...shapes.filter(([alias]) => alias !== STAGED), [STAGED, own] as const];
    // Every column counts, since a failing row is shown.
    partitionChecks.push((await analyse(session, tables, `SELECT DISTINCT * FROM (\n${query}\n)`)).reads);
  }
  const checkObstacle =
    rowCheck && !judgesEachRowAlone(rowCheck) ? "A check may judge one row differently each time." : undefined;
  const facts = {
    body,
    rowChecks: rowCheck?.reads ?? new Map(),
    partitionChecks: unionOf(partitionChecks),
    obstacle: "obstacle" in body ? `Its query ${body.obstacle}.` : checkObstacle,
  };
  latest.set(asset, { question, facts });
  return facts;
}

/** The names of the columns that tell rows apart, in the asset or in an input. */
export function uniqueColumns(asset: AssetDefinition): string[] {
  return [asset, ...asset.inputs.map((input) => input.asset)].flatMap(({ checks, write }, index) => [
    ...checks.flatMap((check) => (check.kind === "unique" ? check.columns : [])),
    ...(index > 0 && "keys" in write ? write.keys : []),
  ]);
}
