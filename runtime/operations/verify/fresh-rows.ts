import { isIrreplaceable, readsAdded } from "../../define/asset.js";
import { looksInSelf } from "../../define/checks.js";
import { sqlNames } from "../../define/sql-tokens.js";
import { showValue } from "../../define/value-encoding.js";
import { columnList, withTables } from "../../engines/duckdb/sql-text.js";
import { type Variation, variationsOf } from "../../sql/variations.js";
import { bindParameters, bodyQuery, readsSelf, type SqlScope } from "../../step/asset-sql.js";
import { keysIn, passes } from "../../step/check-sql.js";
import { quarantiningChecks, withKey } from "../../step/stage.js";
import { remedy, type Subject } from "./subject.js";

type Doubt = Pick<Variation, "name" | "feeds">;

/** The columns that none of these feed. Undefined if one may decide which rows there are. */
function columnsBesides(columns: readonly string[], doubts: readonly Doubt[]): string[] | undefined {
  if (doubts.some(({ feeds }) => feeds === "rows")) return undefined;
  return columns.filter((name) => !doubts.some(({ feeds }) => feeds.includes(name)));
}

const namesOf = (doubts: readonly Doubt[]): string => [...new Set(doubts.map(({ name }) => name))].join(" and ");

/** The rows that a step would publish: the query's, less those that it would quarantine. */
async function freshRows(scope: SqlScope, key: string, text: string, stored: string): Promise<string> {
  const { asset, tables } = scope;
  const step = { asset, request: { partition: key } };
  const { sql } = await bodyQuery(scope, text);
  const fitting =
    asset.onInvalid === "quarantine" ? `SELECT ${columnList(asset.columns)} FROM (${sql}) WHERE __raw IS NULL` : sql;
  const keys = new Map(asset.checks.filter(looksInSelf).map((check) => [check.name, keysIn(scope, check, stored)]));
  const conditions = quarantiningChecks(step).map((check) => passes(scope, check, { keys }));
  if (conditions.length === 0) return fitting;
  const judged = `SELECT *, ${conditions.join(" AND ")} AS __passes FROM (${withKey(step, fitting)})`;
  return withTables(tables, `SELECT * FROM (${judged}) WHERE __passes`);
}

/** How the two differ on these columns, if they do. Order does not count, and repeats do. */
async function difference(
  { session }: SqlScope,
  stored: string,
  fresh: string,
  columns: readonly string[],
): Promise<string | undefined> {
  const kept = columns.map((name) => `${columnList([name])}, `).join("");
  const both = `SELECT ${kept}1 AS __side FROM (${stored}) UNION ALL SELECT ${kept}-1 FROM (${fresh})`;
  const uneven = `SELECT ${kept}sum(__side) AS __surplus FROM (${both}) GROUP BY ALL HAVING sum(__side) <> 0`;
  const totals = "sum(greatest(__surplus, 0)) OVER () AS __extra, sum(greatest(-__surplus, 0)) OVER () AS __lacking";
  const [first] = await session.all(`SELECT *, ${totals} FROM (${uneven}) ORDER BY ALL LIMIT 1`);
  if (!first) return undefined;
  const { __surplus, __extra, __lacking, ...row } = first;
  const example =
    columns.length > 0 ? `. One that it ${Number(__surplus) > 0 ? "has" : "lacks"} is ${showValue(row)}` : "";
  return `the table has ${__extra} ${Number(__extra) === 1 ? "row" : "rows"} that the query does not give, and lacks ${__lacking} that it does${example}`;
}

/** Whether its rows should be those that its query gives now. Where that cannot be tested, it is listed. */
export function isComparable({ asset, notCompared }: Subject): boolean {
  if (asset.body.kind !== "sql" || isIrreplaceable(asset) || readsAdded(asset) || asset.observe) return false;
  const why = asset.engine === "spark" ? "is in Spark's dialect" : readsSelf(asset) ? "reads self" : undefined;
  if (why) notCompared(`it was not compared with its query, which ${why}.`);
  return why === undefined;
}

/** Computes a partition afresh, and compares it with the stored rows on every column that two runs agree on. */
export async function verifyRows(subject: Subject, scope: SqlScope, key: string, stored: string): Promise<void> {
  const { asset, reads } = subject;
  if (asset.body.kind !== "sql") return;
  const { text } = asset.body;
  const steady = asset.columns.filter((column) => !column.volatile).map(({ name }) => name);
  const all = asset.columns.map(({ name }) => name);
  const quarantining = quarantiningChecks(subject);
  // A check that quarantines turns a doubtful value into a doubtful row.
  const judged = new Set(
    quarantining.flatMap((check) =>
      looksInSelf(check) ? [check.column.toLowerCase(), check.key.toLowerCase()] : [...sqlNames(passes(scope, check))],
    ),
  );
  const widened = <Each extends Doubt>(doubt: Each): Each[] => {
    const { feeds } = doubt;
    if (feeds === "rows" || feeds.some((name) => judged.has(name.toLowerCase()))) return [{ ...doubt, feeds: "rows" }];
    return feeds.some((name) => steady.includes(name)) ? [doubt] : [];
  };
  const variations = (await variationsOf(scope.session, scope.tables, bindParameters(scope, text), all)).flatMap(
    widened,
  );
  const inChecks = Object.entries(reads.checks).flatMap(([name, found]) =>
    quarantining.some((check) => check.name === name) ? found : [],
  );
  const unseen = [...reads.body, ...inChecks].filter(({ kind }) => kind !== "file" && kind !== "date").flatMap(widened);
  const doubts = [...unseen, ...variations.filter(({ kind }) => kind !== "ties")];

  const columns = columnsBesides(steady, doubts);
  if (doubts.length > 0) {
    const left = columns ? `column ${steady.filter((name) => !columns.includes(name)).join(", ")}` : "it";
    subject.notCompared(
      `${left} was not compared with the query, which is not deterministic: it uses ${namesOf(doubts)}.`,
    );
  }
  if (!columns) return;
  const fresh = await freshRows(scope, key, text, stored);
  let found = await difference(scope, stored, fresh, columns);
  const ties = variations.filter(({ kind }) => kind === "ties");
  if (found && ties.length > 0) {
    const untied = columnsBesides(columns, ties);
    found = untied && (await difference(scope, stored, fresh, untied));
    if (!found)
      subject.notCompared(`it differs from its query, but that may come from rows that are tied in ${namesOf(ties)}.`);
  }
  if (found) subject.problem(key, `it differs from its query: ${found}. ${remedy(subject, key)}`);
}
