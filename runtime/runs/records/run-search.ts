import { suggest } from "../../define/suggest.js";
import { MedallionError } from "../../errors.js";
import type { Project } from "../../project/project.js";
import { archivedRuns, archivedStepsOfNote } from "./archive.js";
import { matches, parseRunSearch, type RunFilter, type RunSearch } from "./run-filter.js";
import type { FoundRun, RunRecord, RunSummary, StepRecord } from "./run-record.js";

/** The newest first. `unarchived` are the runs in memory or in a snapshot, which are ahead of the tables. */
export async function listRuns(
  project: Project,
  unarchived: readonly RunRecord[],
  filter: RunFilter,
  limit: number,
): Promise<RunSummary[]> {
  const { asset } = filter;
  const live = new Map(unarchived.map((run) => [run.id, run]));
  const archived = await archivedRuns(project, filter, Math.floor(limit), [...live.keys()]);
  const summaries = [...live.values()].map(({ steps: _, ...summary }) => summary);
  const byId = new Map(
    [...archived, ...summaries, ...archived.filter((run) => run.endedAt)].map((run) => [run.id, run]),
  );
  const hasAsset = ({ id }: RunSummary): boolean =>
    asset === undefined || (live.get(id)?.steps.some((step) => step.asset === asset) ?? true);
  return [...byId.values()]
    .filter((run) => matches(run, filter) && hasAsset(run))
    .sort((a, b) => (a.id < b.id ? 1 : -1))
    .slice(0, limit);
}

/** A misspelt name would otherwise read as "nothing failed". One that is no longer declared may still have runs. */
async function expectKnownNames(project: Project, live: readonly RunRecord[], filter: RunFilter): Promise<void> {
  for (const kind of ["asset", "schedule"] as const) {
    const name = filter[kind];
    if (name === undefined) continue;
    const declared =
      kind === "asset"
        ? (await project.graph()).assets.map(({ key }) => key)
        : Object.keys(project.config.schedules ?? {});
    if (declared.includes(name) || (await listRuns(project, live, { [kind]: name }, 1)).length > 0) continue;
    throw new MedallionError("USAGE", `There is no ${kind} "${name.slice(0, 100)}". ${suggest(name, declared)}`);
  }
}

/** The same as `archivedStepsOfNote`, from steps in memory. */
function stepsOfNote(steps: readonly StepRecord[], asset: string | undefined): Pick<FoundRun, "failure" | "ofAsset"> {
  const own = steps.filter((step) => step.asset === asset);
  const failed = own.find(({ error }) => error) ?? steps.find(({ error }) => error);
  const count = (outcome: StepRecord["outcome"]): number => own.filter((step) => step.outcome === outcome).length;
  return {
    failure: failed?.error && {
      asset: failed.asset,
      partition: failed.partition,
      code: failed.error.code,
      message: failed.error.message,
    },
    ofAsset:
      asset === undefined
        ? undefined
        : { total: own.length, written: count("written"), failed: count("failed"), blocked: count("blocked") },
  };
}

/** The runs that a user asks for, each with the error of a step that failed. */
export async function searchRuns(
  project: Project,
  unarchived: readonly RunRecord[],
  search: RunSearch,
): Promise<FoundRun[]> {
  const filter = parseRunSearch(search, project.timezone);
  const runs = await listRuns(project, unarchived, filter, search.limit ?? 50);
  if (runs.length === 0) await expectKnownNames(project, unarchived, filter);
  const live = new Map(unarchived.map(({ id, steps }) => [id, steps]));
  const toRead = runs.filter(({ id, counts }) => !live.has(id) && (counts.failed > 0 || filter.asset !== undefined));
  const archived = await archivedStepsOfNote(
    project,
    toRead.map(({ id }) => id),
    filter.asset,
  );
  return runs.map((run) => {
    const steps = live.get(run.id);
    return { ...run, ...(steps ? stepsOfNote(steps, filter.asset) : archived.get(run.id)) };
  });
}
