import { messageOf } from "../../errors.js";
import type { Project } from "../../project/project.js";
import { commitPlacedRows, placeRows } from "../../step/append-rows.js";
import type { LogLine, RunSummary, StepRecord } from "./run-record.js";
import { SYSTEM_TABLES, type SystemRow, type SystemTableName } from "./system-tables.js";

const LONGEST_MESSAGE = 16_000;
const DETAILS = ["steps", "checks", "logs"] as const;

/** Whatever a body logged or threw has to fit a string column. */
const storable = (text: string): string => Buffer.from(text.slice(0, LONGEST_MESSAGE)).toString();

/** Gathers one run's rows for the system tables, and writes them in batches. */
export class RecordWriter {
  readonly #project: Project;
  readonly #run: string;
  #pending = new Map<SystemTableName, object[]>();
  #writing: Promise<void> = Promise.resolve();

  constructor(project: Project, run: string) {
    this.#project = project;
    this.#run = run;
  }

  #add<Name extends SystemTableName>(name: Name, row: SystemRow<Name>): void {
    const rows = this.#pending.get(name) ?? [];
    rows.push(row);
    this.#pending.set(name, rows);
  }

  /** Replaces the run's earlier row, if that has not been written yet. */
  addRun({ id, status, startedBy, schedule, retryOf, options, startedAt, endedAt, counts, error }: RunSummary): void {
    this.#pending.delete("runs");
    this.#add("runs", {
      id,
      status: status === "queued" ? "running" : status,
      started_by: storable(startedBy),
      schedule,
      retry_of: retryOf,
      options: JSON.stringify(options),
      started_at: startedAt,
      ended_at: endedAt,
      steps: counts.total,
      failed_steps: counts.failed,
      error_code: error?.code,
      error_message: error && storable(error.message),
    });
  }

  addStep(step: StepRecord): void {
    const { asset, partition, outcome = "blocked", rows = 0, quarantined = 0, version, error, checks = [] } = step;
    const place = { run_id: this.#run, asset, partition };
    const endedAt = step.endedAt ?? new Date();
    this.#add("steps", {
      ...place,
      outcome,
      reasons: step.reasons.map(({ kind, message }) => storable(`${kind}: ${message}`)),
      attempts: step.attempts,
      rows: BigInt(rows),
      quarantined: BigInt(quarantined),
      version: version === undefined ? null : BigInt(version),
      started_at: step.startedAt,
      ended_at: endedAt,
      error_code: error?.code,
      error_message: error && storable(error.message),
      error_causes: error?.causes?.map(storable),
      error_file: error?.at && storable(error.at.file),
      error_line: error?.at?.line,
      error_excerpt: error?.excerpt && storable(error.excerpt),
      method: step.method,
      incremental_by: step.incrementalBy,
      why_full: step.whyFull && storable(step.whyFull),
    });
    for (const { name, otherwise, passed, failedRows, message } of checks) {
      const found = { name, otherwise, passed, failed_rows: BigInt(failedRows), message: message && storable(message) };
      this.#add("checks", { ...place, ...found, checked_at: endedAt });
    }
  }

  addLine({ asset, partition, time, sequence, level, message }: LogLine): void {
    this.#add("logs", {
      run_id: this.#run,
      asset,
      partition,
      logged_at: time,
      sequence,
      level,
      message: storable(message),
    });
  }

  /**
   * Never rejects: a failed write is only a warning. The tables' files are written side by side, but the run's own row
   * is committed last, so a reader who sees it finds the rest.
   */
  flush(): Promise<void> {
    const batches = this.#pending;
    this.#pending = new Map();
    this.#writing = this.#writing.then(async () => {
      const details = Promise.all(DETAILS.map((name) => this.#write(name, batches.get(name))));
      await Promise.all([details, this.#write("runs", batches.get("runs"), details)]);
    });
    return this.#writing;
  }

  async #write(name: SystemTableName, rows: object[] | undefined, commitAfter?: Promise<unknown>): Promise<void> {
    if (!rows) return;
    try {
      const files = await placeRows(this.#project, SYSTEM_TABLES[name], rows);
      await commitAfter;
      await commitPlacedRows(this.#project, SYSTEM_TABLES[name], files);
    } catch (error) {
      process.emitWarning(`Run ${this.#run} is missing from system.${name}: ${messageOf(error)}`);
    }
  }
}
