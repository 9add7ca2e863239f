import { appendRows } from "../build/append-rows.js";
import { messageOf } from "../errors.js";
import type { Project } from "../project/project.js";
import type { Run, RunEvent } from "./run.js";
import { SYSTEM_TABLES, type SystemRow, type SystemTableName } from "./system-tables.js";

const FLUSH_EVERY_MS = 5000;
const LONGEST_MESSAGE = 16_000;

/** Whatever a body logged or threw has to fit a string column. */
const storable = (text: string): string => Buffer.from(text.slice(0, LONGEST_MESSAGE)).toString();

/** Keeps a run's record in the system tables. It writes in batches, and no step waits for it. */
export class History {
  readonly #project: Project;
  readonly #run: Run;
  #pending = new Map<SystemTableName, object[]>();
  #writing: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #lines = 0;

  constructor(project: Project, run: Run) {
    this.#project = project;
    this.#run = run;
  }

  #add<Name extends SystemTableName>(name: Name, row: SystemRow<Name>): void {
    if (!this.#pending.get(name)?.push(row)) this.#pending.set(name, [row]);
  }

  #addRun(): void {
    const { id, status, startedBy, options, startedAt, endedAt, steps, error } = this.#run;
    this.#add("runs", {
      id,
      status,
      started_by: startedBy,
      options: JSON.stringify(options, (_, value: unknown) => (typeof value === "bigint" ? String(value) : value)),
      started_at: new Date(startedAt),
      ended_at: endedAt === undefined ? null : new Date(endedAt),
      steps: steps.length,
      failed_steps: steps.filter(({ result }) => result?.outcome === "failed").length,
      error: error && storable(error.message),
    });
  }

  record(event: RunEvent): void {
    const run_id = this.#run.id;
    if (event.type === "planned" && !this.#timer && this.#run.steps.length > 0) {
      this.#addRun();
      this.#timer = setInterval(() => this.#flush(), FLUSH_EVERY_MS);
    } else if (event.type === "log") {
      const { asset, partition, time, level, message } = event;
      this.#add("logs", {
        run_id,
        asset,
        partition,
        logged_at: new Date(time),
        sequence: this.#lines++,
        level,
        message: storable(message),
      });
    } else if (event.type === "ended") {
      const { asset, partition, outcome, rows, quarantined, version, error, checks = [] } = event.result;
      const { startedAt, endedAt = Date.now(), planned } = event.step;
      this.#add("steps", {
        run_id,
        asset,
        partition,
        outcome,
        reasons: planned.reasons.map(({ kind, message }) => storable(`${kind}: ${message}`)),
        rows: BigInt(rows),
        quarantined: BigInt(quarantined),
        version: version === undefined ? null : BigInt(version),
        started_at: startedAt === undefined ? null : new Date(startedAt),
        ended_at: new Date(endedAt),
        error_code: error?.code,
        error_message: error && storable(error.message),
      });
      for (const { name, otherwise, passed, failedRows, message } of checks) {
        const found = {
          name,
          otherwise,
          passed,
          failed_rows: BigInt(failedRows),
          message: message && storable(message),
        };
        this.#add("checks", { run_id, asset, partition, ...found, checked_at: new Date(endedAt) });
      }
    }
  }

  #flush(): void {
    const batches = [...this.#pending];
    this.#pending = new Map();
    const write = ([name, rows]: [SystemTableName, object[]]): Promise<void> =>
      appendRows(this.#project, SYSTEM_TABLES[name], rows).catch((error: unknown) =>
        process.emitWarning(`Run ${this.#run.id} is missing from system.${name}: ${messageOf(error)}`),
      );
    this.#writing = this.#writing.then(async () => void (await Promise.all(batches.map(write))));
  }

  /** A run with nothing to do leaves no trace. */
  async finish(): Promise<void> {
    if (!this.#timer) return;
    clearInterval(this.#timer);
    this.#pending.delete("runs");
    this.#addRun();
    this.#flush();
    await this.#writing;
  }
}
