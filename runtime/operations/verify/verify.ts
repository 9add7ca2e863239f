import { isOutput } from "../../define/asset.js";
import { EARLIER, readsEarlier } from "../../define/earlier.js";
import { asCall, expectOptions } from "../../define/validation.js";
import { sqlMessage } from "../../engines/duckdb/engine.js";
import { WHOLE } from "../../ledger/ledger.js";
import { EarlierReads } from "../../plan/earlier-reads.js";
import type { Observation } from "../../plan/facts.js";
import { type Assessment, assess } from "../../plan/staleness.js";
import type { LakeFacts } from "../../project/gather-facts.js";
import { withObservations } from "../../project/gather-facts.js";
import { readBounds } from "../../project/period-bounds.js";
import type { Project } from "../../project/project.js";
import { observeSqlFiles } from "../../project/sql-files.js";
import { scanAsset } from "../../project/table-scan.js";
import { gatherScopeFacts, resolveScope } from "../../runs/planning.js";
import type { StatusOptions } from "../../runs/run-options.js";
import type { SqlScope } from "../../step/asset-sql.js";
import { verifyCrossChecks } from "./cross-checks.js";
import { verifyFiles } from "./data-files.js";
import { isComparable, verifyRows } from "./fresh-rows.js";
import { verifyChecks } from "./stored-checks.js";
import { remedy, type Subject } from "./subject.js";

export type VerifyOptions = Pick<StatusOptions, "select" | "params">;

export interface VerifyReport {
  /** True if there are no problems. */
  readonly ok: boolean;
  /** `partition` is null for an unpartitioned asset. */
  readonly problems: readonly {
    /** The asset's key, as `silver.orders`. */
    readonly asset: string;
    /** Its key. Null for an unpartitioned asset. */
    readonly partition: string | null;
    /** What is wrong. */
    readonly message: string;
  }[];
  /** The queries and checks that could not be tested, and why. Absent if there are none. */
  readonly notCompared?: readonly {
    /** The asset's key, as `silver.orders`. */
    readonly asset: string;
    /** Why it was not tested. */
    readonly message: string;
  }[];
}

/** The partitions with a damaged file, by asset. */
type Damage = Map<string, ReadonlySet<string>>;

async function verifyPartition(subject: Subject, key: string, compares: boolean, damage: Damage): Promise<void> {
  const { project, asset, facts, assessment, state } = subject;
  const slices = assessment.judge.slices(key);
  const broken = slices.find(({ input, keys }) => keys.some((each) => damage.get(input.asset.key)?.has(each)));
  if (broken) return subject.notCompared(`it was not tested where it reads the damaged ${broken.input.asset.key}.`);

  const tables: [string, string][] = [];
  for (const { input, keys } of slices) {
    const { sql } = await scanAsset(project, input.asset, facts.assets.get(input.asset.key)?.ledger, keys);
    tables.push([input.alias, sql]);
  }
  if (readsEarlier(asset)) {
    const keys = new EarlierReads(assessment.facts).keysBefore(key);
    if (keys.some((each) => damage.get(asset.key)?.has(each)))
      return subject.notCompared("it was not tested where it reads a damaged earlier partition.");
    tables.push([EARLIER, (await scanAsset(project, asset, keys.length > 0 ? state : undefined, keys)).sql]);
  }
  const bounds = await readBounds(project, asset);
  const { sql: stored } = await scanAsset(project, asset, state, [key]);
  const { partitions, params } = assessment.facts;
  await project.engine.use(async (session) => {
    const scope: SqlScope = {
      project,
      asset,
      partition: partitions.describe(key),
      request: { params },
      tables,
      bounds,
      session,
    };
    await verifyChecks(subject, scope, key, stored);
    if (compares) await verifyRows(subject, scope, key, stored);
  });
}

async function verifyAsset(subject: Subject, damage: Damage): Promise<void> {
  const { asset, assessment } = subject;
  const damaged = await verifyFiles(subject);
  damage.set(asset.key, damaged);
  // A stale partition claims nothing, and its checks or its query may have been edited since.
  const current = assessment.facts.partitions.keys.filter((key) => !assessment.causes.has(key) && !damaged.has(key));
  const compares = current.length > 0 && isComparable(subject);
  if (!compares && asset.checks.length === 0) return;
  for (const key of current) {
    await verifyPartition(subject, key, compares, damage).catch((error: unknown) =>
      subject.problem(key, `it could not be tested: ${sqlMessage(error).replace(/\.$/, "")}. ${remedy(subject, key)}`),
    );
  }
}

/** A query is run on its files as they are now, so a partition whose files have changed must not count as current. */
async function withSqlFiles(project: Project, facts: LakeFacts): Promise<LakeFacts> {
  const found = new Map<string, Map<string, Observation>>();
  for (const [asset, own] of facts.assets) {
    const files = await observeSqlFiles(project, own, { readOnly: true });
    if (files) found.set(asset, new Map(own.partitions.keys.map((key) => [key, files])));
  }
  return withObservations(facts, found);
}

/** Tests what is shown as current: its files, its checks, and its rows against its query. It writes nothing. */
export async function verify(project: Project, options: VerifyOptions = {}): Promise<VerifyReport> {
  asCall(() => expectOptions(options, ["select", "params"], "The call"));
  // What a source holds by now has no bearing on whether the stored rows are sound.
  const scope = await resolveScope(project, { ...options, observe: false });
  const facts = await withSqlFiles(project, await gatherScopeFacts(project, scope));
  const assessments = assess(facts);
  const problems: VerifyReport["problems"][number][] = [];
  const notCompared = new Map<string, { asset: string; message: string }>();
  const damage: Damage = new Map();
  for (const asset of scope.assets) {
    const state = facts.assets.get(asset.key)?.ledger;
    if (!state || isOutput(asset)) continue;
    const subject: Subject = {
      project,
      asset,
      facts,
      state,
      assessment: assessments.get(asset.key) as Assessment,
      reads: await project.sqlAnswers.readsOf(asset),
      problem(key, text) {
        const message = `${asset.key}${key === WHOLE ? "" : ` [${key}]`}: ${text}`;
        problems.push({ asset: asset.key, partition: key === WHOLE ? null : key, message });
      },
      notCompared(text) {
        const message = `${asset.key}: ${text}`;
        notCompared.set(message, { asset: asset.key, message });
      },
    };
    if (scope.selected.includes(asset)) await verifyAsset(subject, damage);
    // An input's damage must not be blamed on the asset that reads it.
    else damage.set(asset.key, await verifyFiles({ ...subject, problem: () => {} }));
  }
  for (const { asset, message, isProblem } of await verifyCrossChecks(project, scope.assets)) {
    if (isProblem) problems.push({ asset, partition: null, message });
    else notCompared.set(message, { asset, message });
  }
  return {
    ok: problems.length === 0,
    problems,
    ...(notCompared.size > 0 && { notCompared: [...notCompared.values()] }),
  };
}
