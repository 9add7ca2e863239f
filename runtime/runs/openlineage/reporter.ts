import { createHash } from "node:crypto";
import type { AssetDefinition } from "../../define/asset.js";
import { type Graph, prerequisites } from "../../define/graph.js";
import type { Project } from "../../project/project.js";
import type { StepResult } from "../../step/step-types.js";
import type { Run } from "../run.js";
import { columnLineageFacet, datasetOf, EVENT_SCHEMA, facet, PRODUCER, runFacet } from "./facets.js";
import { Receiver } from "./receiver.js";

type EventType = "START" | "COMPLETE" | "FAIL" | "ABORT";

const RUN_JOB = "materialize";
const ENDINGS = { succeeded: "COMPLETE", failed: "FAIL", cancelled: "ABORT" } as const;

/** A version 7 UUID, which sorts by time, and is the same for each event of one job in one run. */
function uuidOf(run: Run, job: string): string {
  const hash = createHash("sha256").update(`${run.id} ${job}`).digest("hex");
  const digits = `${run.startedAt.toString(16).padStart(12, "0")}7${hash.slice(0, 3)}8${hash.slice(3, 18)}`;
  return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

function endingOf(results: readonly StepResult[]): EventType {
  if (results.some(({ error }) => error && error.code !== "CANCELLED")) return "FAIL";
  return results.some(({ outcome }) => outcome === "failed" || outcome === "blocked") ? "ABORT" : "COMPLETE";
}

const rowsWritten = ({ outcome, rows, changes }: StepResult): number =>
  outcome !== "written" ? 0 : changes ? changes.added + changes.updated : rows;

/**
 * Tells an OpenLineage receiver of runs. A run is a job, and so is each asset in it, with all its partitions together.
 * Queries, parameters and error messages can hold secrets and rows, so no event has any of them.
 */
export class Reporter {
  readonly #project: Project;
  readonly #receiver = new Receiver(process.env);
  readonly #namespace = process.env.OPENLINEAGE_NAMESPACE || "default";

  constructor(project: Project) {
    this.#project = project;
  }

  /** Call it before the run is planned. One that has nothing to do sends nothing. */
  follow(run: Run, graph: Graph): void {
    const begun = new Set<string>();
    const ended = new Map<string, StepResult[]>();
    let planned = new Map<string, number>();
    const begin = (key: string): void => {
      if (!begun.has(key)) this.#sendAsset(run, graph.get(key), "START", []);
      begun.add(key);
    };
    run.listen((event) => {
      if (event.type === "planned") {
        if (planned.size === 0 && run.steps.length > 0) this.#send(run, RUN_JOB, "START");
        planned = new Map();
        for (const { planned: step } of run.steps) planned.set(step.asset, (planned.get(step.asset) ?? 0) + 1);
      } else if (event.type === "started") begin(event.step.planned.asset);
      else if (event.type === "ended") {
        const { asset: key, outcome } = event.result;
        const results = ended.get(key) ?? [];
        ended.set(key, results);
        results.push(event.result);
        if (outcome !== "blocked") begin(key);
        if (begun.has(key) && results.length === planned.get(key))
          this.#sendAsset(run, graph.get(key), endingOf(results), results);
      } else if (event.type === "finished" && planned.size > 0)
        this.#send(run, RUN_JOB, ENDINGS[run.status as keyof typeof ENDINGS], [run, ...[...ended.values()].flat()]);
    });
  }

  #sendAsset(run: Run, asset: AssetDefinition, type: EventType, results: readonly StepResult[]): void {
    const project = this.#project;
    this.#send(run, asset.key, type, results, async () => {
      const output = await datasetOf(project, asset, { columnLineage: await columnLineageFacet(project, asset) });
      const rowCount = results.reduce((sum, result) => sum + rowsWritten(result), 0);
      const outputStatistics = facet("OutputStatisticsOutputDatasetFacet", { rowCount });
      return {
        inputs: await Promise.all(prerequisites(asset).map((input) => datasetOf(project, input))),
        outputs: [{ ...output, ...(type !== "START" && { outputFacets: { outputStatistics } }) }],
      };
    });
  }

  #send(
    run: Run,
    name: string,
    eventType: EventType,
    outcomes: readonly Pick<StepResult, "error">[] = [],
    datasets?: () => Promise<object>,
  ): void {
    const eventTime = new Date().toISOString();
    const namespace = this.#namespace;
    const isAsset = name !== RUN_JOB;
    this.#receiver.send(async () => {
      const codes = [...new Set(outcomes.flatMap(({ error }) => error?.code ?? []))];
      const message = `${codes.join(", ")}. "medallion runs ${run.id}" says more.`;
      const parent = { run: { runId: uuidOf(run, RUN_JOB) }, job: { namespace, name: RUN_JOB } };
      const facets = {
        medallion_run: runFacet({ id: run.id }),
        ...(isAsset && { parent: facet("ParentRunFacet", parent) }),
        ...(eventType === "FAIL" && {
          errorMessage: facet("ErrorMessageRunFacet", { message, programmingLanguage: "TypeScript" }),
        }),
      };
      const jobType = { processingType: "BATCH", integration: "MEDALLION", jobType: isAsset ? "MODEL" : "JOB" };
      return {
        eventType,
        eventTime,
        producer: PRODUCER,
        schemaURL: EVENT_SCHEMA,
        run: { runId: uuidOf(run, name), facets },
        job: { namespace, name, facets: { jobType: facet("JobTypeJobFacet", jobType) } },
        inputs: [],
        outputs: [],
        ...(await datasets?.()),
      };
    });
  }

  close(): Promise<void> {
    return this.#receiver.close();
  }
}
