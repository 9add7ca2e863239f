import { Catalog, literal, type Project } from "../../../runtime/api/internal.js";
import type { ChecksView, VersionsView } from "../../api/index.js";

/** Runs the server's own SQL, in which `steps` and `checks` are the system tables. */
async function fromHistory<Row>(project: Project, sql: string): Promise<Row[]> {
  const catalog = await Catalog.of(project);
  const [steps, checks] = await Promise.all([catalog.scan("system.steps"), catalog.scan("system.checks")]);
  const query = `WITH steps AS (${steps.sql}), checks AS (${checks.sql}) ${sql}`;
  return project.engine.use((session) => session.all<Row>(query));
}

export function checkResults(project: Project, asset: string): Promise<ChecksView["results"]> {
  return fromHistory(
    project,
    `SELECT name, run_id AS run, "partition", otherwise, passed, failed_rows::DOUBLE AS "failedRows", message,
            checked_at AS "at"
     FROM checks WHERE asset = ${literal(asset)} ORDER BY checked_at DESC, name LIMIT 1000`,
  );
}

/** Runs that shared a step each have a row for it. */
export function committedVersions(project: Project, asset: string): Promise<VersionsView["versions"]> {
  return fromHistory(
    project,
    `SELECT version::DOUBLE AS version, max(ended_at) AS "at", min(run_id) AS run, max(outcome) AS outcome,
            count(*)::INT AS partitions, min("partition") AS "partition", sum("rows")::DOUBLE AS "rows",
            sum(quarantined)::DOUBLE AS quarantined,
            coalesce(epoch_ms(max(ended_at)) - epoch_ms(min(started_at)), 0)::DOUBLE AS "durationMs"
     FROM (SELECT DISTINCT ON (version, "partition") * FROM steps
           WHERE asset = ${literal(asset)} AND version IS NOT NULL ORDER BY run_id DESC)
     GROUP BY ALL ORDER BY "at" DESC, version DESC LIMIT 200`,
  );
}

export interface Failure {
  readonly asset: string;
  readonly partition: string | null;
  readonly run: string;
  readonly at: number;
  readonly code: string;
  readonly message: string;
  readonly checks: readonly string[];
}

const known = new WeakMap<Project, { stamp: string; failures: readonly Failure[] }>();

/** The partitions whose last step failed, oldest first. It is the same array until the history grows. */
export async function lastFailures(project: Project): Promise<readonly Failure[]> {
  const states = await Promise.all(["system.steps", "system.checks"].map((key) => project.table(key).refresh()));
  const stamp = states.map((state) => `${state?.table}@${state?.version}`).join();
  const kept = known.get(project);
  if (kept?.stamp === stamp) return kept.failures;
  const sql = `
    SELECT asset, "partition", run_id AS run, epoch_ms(ended_at)::DOUBLE AS "at",
           coalesce(error_code, 'INTERNAL') AS code, coalesce(error_message, '') AS message,
           coalesce((SELECT list(name) FROM checks
                     WHERE NOT passed AND run_id = s.run_id AND asset = s.asset
                       AND "partition" IS NOT DISTINCT FROM s."partition"), []) AS checks
    FROM (SELECT DISTINCT ON (asset, "partition") * FROM steps
          WHERE outcome <> 'blocked' AND error_code IS DISTINCT FROM 'CANCELLED' ORDER BY ended_at DESC) AS s
    WHERE outcome = 'failed' ORDER BY ended_at`;
  const failures = states[0] ? await fromHistory<Failure>(project, sql) : [];
  known.set(project, { stamp, failures });
  return failures;
}
