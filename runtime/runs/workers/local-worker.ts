import { availableParallelism } from "node:os";
import type { Project } from "../../project/project.js";
import { blockedResult, failedResult } from "../../step/step-result.js";
import type { StepResult } from "../../step/step-types.js";
import { ChildRunner } from "./child-runner.js";
import { InProcessRunner } from "./in-process-runner.js";
import type { Job, JobEvent, JobHooks, StepRunner } from "./job.js";
import type { Leases } from "./leases.js";
import { type Release, Slots } from "./slots.js";

/** Where a process has bodies run: in itself, or in a child. A child needs a config file to load. */
export type BodyProcess = "here" | "child";

/** The part of a process that does jobs, with or without a queue. A job waits here for a slot and its leases. */
export class LocalWorker {
  readonly slots: Slots;
  readonly runner: StepRunner;

  constructor(
    project: Project,
    place: BodyProcess,
    concurrency = project.config.concurrency ?? Math.max(4, availableParallelism()),
  ) {
    this.slots = new Slots(concurrency);
    this.runner =
      place === "child" && project.file ? new ChildRunner(project, project.file) : new InProcessRunner(project);
  }

  /**
   * Never rejects. The lease on the step is what lets two runs share it: the second waits, and then finds it current.
   * Rows do not depend on it, since a commit checks the table for itself.
   */
  async run(job: Job, { signal, emit }: JobHooks, leases: Leases, taken?: Release): Promise<StepResult> {
    const { request, pool } = job;
    const { run } = request;
    let slot = taken;
    let releasePool: Release | undefined;
    let releaseStep: Release | undefined;
    const releaseSlot = (): void => {
      slot?.();
      slot = undefined;
    };
    try {
      slot ??= await this.slots.take(run, signal);
      if (pool)
        releasePool = await leases.take({ name: `pool:${pool.name}`, limit: pool.limit, run }, signal, releaseSlot);
      releaseStep = await leases.take(
        { name: `step:${request.asset}/${request.partition}`, limit: 1, run },
        signal,
        () => {
          releaseSlot();
          emit({ type: "log", level: "info", message: "it is being built elsewhere, so this run waits for that" });
        },
      );
      slot ??= await this.slots.take(run, signal);
      signal.throwIfAborted();
      emit({ type: "started" });
      const onEvent = (event: JobEvent): void => {
        if (event.type === "staged") {
          releasePool?.();
          releaseSlot();
        }
        emit(event);
      };
      return await this.runner.run(job, { signal, emit: onEvent });
    } catch (error) {
      return signal.aborted ? blockedResult(request) : failedResult(request, error);
    } finally {
      for (const release of [releaseStep, releasePool, slot]) release?.();
    }
  }
}
