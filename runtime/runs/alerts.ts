import { randomUUID } from "node:crypto";
import type { Alert } from "../define/operations.js";
import { redact } from "../define/secrets.js";
import { messageOf } from "../errors.js";
import { freshnessOf } from "../plan/freshness.js";
import { listKeys } from "../plan/reasons.js";
import { gatherFacts } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";
import { callAlertHook, isAbandoned, sentFromHere, type Unsent } from "./alert-delivery.js";
import { crossCheckStatuses } from "./cross-checks/verdicts.js";
import type { RunRecord, StepRecord } from "./records/run-record.js";
import { SharedValue } from "./shared-value.js";
import { stepId } from "./step-graph.js";
import { postAlert } from "./webhook.js";

const LONGEST_MESSAGE = 2500;

interface Incident {
  readonly name: string;
  /** The step that failed, if it was wanted only for being stale. If the edit is undone, the incident ends without a step. */
  readonly stale?: Pick<StepRecord, "asset" | "partition"> | undefined;
  /** Makes this entry an alert on its way. It is recorded in one write with its incidents, and removed once sent. */
  readonly unsent?: Unsent;
}

/** An alert, and the incidents that it tells of. It is sent only if one of them is new. */
interface Finding {
  readonly incidents: readonly Incident[];
  readonly alert: Alert;
}

type EndedRun = Pick<RunRecord, "id" | "status" | "startedBy" | "error" | "steps">;

const runIncident = ({ startedBy }: EndedRun): string => `run ${startedBy}`;
const checkIncident = (step: StepRecord, check: string): string => `check ${stepId(step)} ${check}`;
const stepIncident = (step: StepRecord): string => `step ${stepId(step)}`;

function incidentAt({ asset, partition, outcome, reasons }: StepRecord, name: string): Incident {
  const wasAskedFor = reasons.some(({ kind }) => kind === "forced" || kind === "refresh" || kind === "late");
  return { name, stale: outcome === "failed" && !wasAskedFor ? { asset, partition } : undefined };
}

function checkFindings({ id: run, steps }: EndedRun): Finding[] {
  const groups = new Map<string, { step: StepRecord; name: string; message: string | undefined }[]>();
  for (const step of steps) {
    for (const { name, message } of step.checks?.filter(({ passed }) => !passed) ?? []) {
      const id = `${step.asset} ${name}`;
      const group = groups.get(id) ?? [];
      group.push({ step, name, message });
      groups.set(id, group);
    }
  }
  return [...groups.values()].map((failures) => {
    const [{ step, name, message }] = failures as [(typeof failures)[number]];
    const where =
      step.partition === null ? "" : ` in ${listKeys(failures.map((each) => each.step.partition as string))}`;
    return {
      incidents: failures.map((each) => incidentAt(each.step, checkIncident(each.step, name))),
      alert: {
        kind: "check_failed",
        message: `Check "${name}" of ${step.asset} failed${where}: ${message}`,
        assets: [step.asset],
        run,
        check: name,
      },
    };
  });
}

const CROSS_CHECK = "cross check ";

/** They come from the stored verdicts, so an alert that was not delivered is tried again, though the check is not. */
async function crossCheckFindings(project: Project): Promise<Finding[]> {
  const failing = (await crossCheckStatuses(project)).filter(({ passed }) => passed === false);
  return failing.map(({ name, assets, message, run }) => ({
    incidents: [{ name: CROSS_CHECK + name }],
    alert: {
      kind: "check_failed",
      message: `Check "${name}" failed: ${message}`,
      assets,
      run: run as string,
      check: name,
    },
  }));
}

function runFindings(run: EndedRun): Finding[] {
  const { id, status, error, steps } = run;
  if (status !== "failed") return [];
  const failed = steps.filter(({ outcome }) => outcome === "failed");
  const more = failed.length > 1 ? ` (${failed.length} steps failed)` : "";
  const message = `Run ${id} failed: ${(error ?? failed[0]?.error)?.message ?? "its steps were blocked"}${more}`;
  const incidents = [
    ...failed.map((step) => incidentAt(step, stepIncident(step))),
    ...(error ? [{ name: runIncident(run) }] : []),
  ];
  return [
    {
      incidents,
      alert: { kind: "run_failed", message, assets: [...new Set(failed.map(({ asset }) => asset))], run: id },
    },
  ];
}

function unsentEntry({ incidents, alert }: Finding): Incident {
  const message = redact(alert.message).slice(0, LONGEST_MESSAGE);
  const unsent = sentFromHere({ alert: { ...alert, message }, incidents: incidents.map(({ name }) => name) });
  return { name: `unsent ${randomUUID()}`, unsent };
}

/** Sends one alert for an incident, however many runs or servers see it. It is sent again only if it ends and recurs. */
export class Alerts {
  readonly #project: Project;

  constructor(project: Project) {
    this.#project = project;
  }

  /** Each channel keeps its own list of incidents, so that a webhook that is down is tried again without repeating the hook. */
  #channels(): [name: string, send: (alert: Alert) => Promise<void>][] {
    if (this.#project.branch !== undefined) return [];
    const { webhook, onAlert } = this.#project.config.alerts ?? {};
    const call = (alert: Alert): Promise<void> => callAlertHook(this.#project, alert);
    const channels: [string, (alert: Alert) => Promise<void>][] = onAlert ? [["hook", call]] : [];
    return webhook ? [...channels, ["webhook", (alert) => postAlert(webhook, alert)]] : channels;
  }

  /** Also sends the alerts that a dead process left unsent. Never rejects. */
  async #report(findings: readonly Finding[], isMended: (incident: Incident) => boolean): Promise<void> {
    const deliveries = this.#channels().map(async ([name, send]) => {
      const openIncidents = new SharedValue<Incident[]>(this.#project.writeRoot.child(`_medallion/alerts/${name}`));
      let toSend: Incident[] = [];
      await openIncidents.update((stored = []) => {
        const open = new Set(stored.map((incident) => incident.name));
        const fresh = findings.flatMap(({ incidents, alert }) => {
          const unheard = incidents.filter((incident) => !open.has(incident.name));
          return unheard.length > 0 ? { incidents: unheard, alert } : [];
        });
        const adopted = stored.flatMap(({ name, unsent }) =>
          unsent && isAbandoned(unsent) ? { name, unsent: sentFromHere(unsent) } : [],
        );
        toSend = [...adopted, ...fresh.map(unsentEntry)];
        const kept = stored.filter((entry) => !isMended(entry) && !adopted.some(({ name }) => name === entry.name));
        return toSend.length > 0 || kept.length < stored.length
          ? [...kept, ...fresh.flatMap(({ incidents }) => incidents), ...toSend]
          : undefined;
      });
      for (const entry of toSend) {
        const { alert, incidents } = entry.unsent as Unsent;
        const untold = await send(alert).then(
          () => [],
          (error: unknown) => {
            process.emitWarning(`An alert was not delivered: ${redact(messageOf(error))}`);
            return incidents;
          },
        );
        const ended = new Set([entry.name, ...untold]);
        await openIncidents.update((stored = []) => stored.filter(({ name }) => !ended.has(name)));
      }
    });
    await Promise.all(deliveries).catch((error: unknown) =>
      process.emitWarning(`Alerts were not sent: ${messageOf(error)}`),
    );
  }

  /** `surveyed` names the assets whose partitions the run found current, unless it has a step for them. */
  async afterRun(run: EndedRun, surveyed: readonly string[] = []): Promise<void> {
    if (this.#channels().length === 0) return;
    const { steps } = run;
    const mended = new Set(run.status === "succeeded" ? [runIncident(run)] : []);
    for (const step of steps) {
      if (step.outcome !== "failed" && step.outcome !== "blocked") mended.add(stepIncident(step));
      for (const { name, passed } of step.checks ?? []) if (passed) mended.add(checkIncident(step, name));
    }
    const [seen, planned] = [new Set(run.error ? [] : surveyed), new Set(steps.map(stepId))];
    // If the verdicts cannot be read, the run has failed for that, and their incidents stay as they are.
    const across = await crossCheckFindings(this.#project).catch(() => undefined);
    const failing = across && new Set(across.flatMap(({ incidents }) => incidents.map(({ name }) => name)));
    await this.#report(
      [...runFindings(run), ...checkFindings(run), ...(across ?? [])],
      ({ name, stale }) =>
        mended.has(name) ||
        (name.startsWith(CROSS_CHECK) && failing?.has(name) === false) ||
        (stale !== undefined && seen.has(stale.asset) && !planned.has(stepId(stale))),
    );
  }

  /** An asset that has never been built has missed no deadline yet. */
  async lookForLateAssets(): Promise<void> {
    if (this.#channels().length === 0) return;
    const assets = (await this.#project.graph()).assets.filter(({ freshness }) => freshness);
    const facts = await gatherFacts(this.#project, assets, {}, Date.now());
    const findings: Finding[] = [];
    for (const [key, own] of facts.assets) {
      const { state, builtAt, dueAt } = freshnessOf(own, facts);
      if (state !== "late" || builtAt === undefined || dueAt === undefined) continue;
      const [due, built] = [dueAt, builtAt].map((time) => new Date(time).toISOString());
      findings.push({
        // A build ends the incident, even if no server sees the asset on time.
        incidents: [{ name: `late ${key} ${built}` }],
        alert: {
          kind: "asset_late",
          message: `${key} is late: it was due at ${due}, and last built at ${built}`,
          assets: [key],
        },
      });
    }
    const present = new Set(findings.flatMap(({ incidents }) => incidents.map(({ name }) => name)));
    await this.#report(findings, ({ name }) => name.startsWith("late ") && !present.has(name));
  }
}
