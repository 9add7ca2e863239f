import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { writeFiles } from "../support/lake.js";
import { projectOnDisk } from "./project.js";
import { hasRedis, outcomes, until } from "./support.js";

const ownerOf = (workers, { parent }) => workers.find(({ child }) => child.pid === parent);

describe.runIf(hasRedis)("an append lands its rows once", () => {
  it("when its body blocks the event loop past its lock, with two workers", async () => {
    const project = await projectOnDisk(`bronze("log", { columns, write: "append", run() {
      const call = called();
      if (call === 1) block("wake");
      return [{ id: call }];
    } })`);
    // A script runs bodies in its own process, so the lock is not renewed.
    const script = `import { open } from "medallion";
      import config from "./medallion.config.mjs";
      const lake = await open(config);
      console.log(JSON.stringify(await lake.materialize({ refresh: true })));
      await lake.close();`;
    writeFiles(project.folder, { "script.mjs": script });
    mkdirSync(join(project.folder, "node_modules"));
    symlinkSync(root, join(project.folder, "node_modules/medallion"));
    const child = spawn(process.execPath, ["script.mjs"], {
      cwd: project.folder,
      env: { ...process.env, ...project.env },
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    const [printed, ended] = [child.stdout.toArray(), once(child, "close")];
    await project.call(1);
    await Promise.all([project.worker(), project.worker()]);
    expect(outcomes(await project.json("materialize", "--no-worker"))).toEqual({ log: "written" });
    project.open("wake");
    expect(await ended).toEqual([0, null]);
    expect(JSON.parse((await printed).join(""))).toMatchObject({ status: "succeeded" });
    expect(await project.ids("bronze.log")).toEqual([2]);
  });

  it("when its worker stalls, another takes the same job, and both come to commit", async () => {
    const project = await projectOnDisk(`bronze("log", { columns, write: "append", run() {
      const call = called();
      block("go");
      return [{ id: 7 }];
    } })`);
    const workers = await Promise.all([project.worker(), project.worker()]);
    const run = project.start("materialize", "--no-worker", "--force", "--json");
    const stalled = ownerOf(workers, await project.call(1));
    stalled.signalGroup("SIGSTOP");
    await project.call(2);
    stalled.signalGroup("SIGCONT");
    project.open("go");
    expect(outcomes(await project.resultOf(run))).toEqual({ log: "written" });
    expect(run.printed).toContain("another takes over");
    await until(() => workers.every(({ printed }) => printed.includes("written\tbronze.log")));
    expect(await project.ids("bronze.log")).toEqual([7]);
  });

  it("when its worker is killed just after the commit", async () => {
    const project = await projectOnDisk(`bronze("log", { columns, write: "append", async run() {
      const call = called();
      await pass("go");
      return [{ id: call }];
    } })`);
    const first = await project.worker();
    const run = project.start("materialize", "--no-worker", "--force", "--json");
    await project.call(1);
    // Its child commits, and it never gets to say so.
    first.child.kill("SIGSTOP");
    project.open("go");
    await until(() => existsSync(join(project.folder, "lake/bronze/log/_delta_log", `${"0".repeat(20)}.json`)));
    await first.kill();
    await project.worker();
    expect((await project.resultOf(run)).steps).toMatchObject([{ outcome: "written", rows: 1, version: 0 }]);
    expect([project.calls().length, await project.ids("bronze.log")]).toEqual([1, [1]]);
  });
});

describe.runIf(hasRedis)("a worker", () => {
  it("that wakes late cannot replace newer rows", async () => {
    const project = await projectOnDisk(`bronze("latest", { columns, params: { id: t.int() }, async run({ params }) {
      if (called() === 1) await pass("wake");
      return [{ id: params.id }];
    } })`);
    const frozen = await project.worker();
    const older = project.start("materialize", "--no-worker", "--param", "id=1");
    await project.call(1);
    frozen.signalGroup("SIGSTOP");
    await older.kill();
    expect(outcomes(await project.json("materialize", "--param", "id=2"))).toEqual({ latest: "written" });
    project.open("wake");
    frozen.signalGroup("SIGCONT");
    await project.ready(frozen, "skipped\tbronze.latest");
    expect(await project.ids("bronze.latest")).toEqual([2]);
    expect((await project.json("runs")).runs).toMatchObject([
      { status: "succeeded" },
      { status: "failed", error: { code: "RUN_LOST" } },
    ]);
  });

  it("that is killed leaves its checkpoint to another", async () => {
    const project = await projectOnDisk(`bronze("paged", { columns, write: "append", async *run({ resume }) {
      if (!resume) yield* [{ id: 1 }, checkpoint("second")];
      yield { id: 2 };
      if (called(resume) === 1) await pass("never");
    } })`);
    const workers = await Promise.all([project.worker(), project.worker()]);
    const run = project.start("materialize", "--no-worker");
    await ownerOf(workers, await project.call(1)).kill();
    expect(await run.ended).toBe(0);
    expect(project.calls().map(({ detail }) => detail)).toEqual([null, "second"]);
    expect(await project.ids("bronze.paged")).toEqual([1, 2]);
  });

  it("outlives a body that crashes its process, which fails after its retries and harms no other step", async () => {
    const project = await projectOnDisk(`
      bronze("crashing", { columns, retries: { count: 1, delay: 1 }, async run() {
        await pass("calls");
        process.kill(process.pid, "SIGKILL");
      } }),
      bronze("bystander", { columns, async run() {
        if (called() === 1) await pass("never");
        return [{ id: 1 }];
      } })`);
    const worker = await project.worker();
    const result = await project.json("materialize", "--no-worker");
    expect(outcomes(result)).toEqual({ crashing: "PROCESS_CRASHED", bystander: "written" });
    const { steps } = await project.json("runs", result.id);
    expect(steps.find(({ error }) => error)).toMatchObject({ attempts: 2 });
    expect(worker.isOver).toBe(false);
  });

  it("is not fed for ever to a step that kills workers", async () => {
    const project = await projectOnDisk(`bronze("deadly", { columns, run: () => called() && pass("never") })`);
    const run = project.start("materialize", "--no-worker", "--json");
    for (const number of [1, 2, 3, 4]) {
      const worker = project.start("worker");
      await project.call(number);
      await worker.kill();
    }
    const survivor = await project.worker();
    expect(outcomes(await project.resultOf(run))).toEqual({ deadly: "WORKER_LOST" });
    expect([project.calls().length, survivor.isOver]).toEqual([4, false]);
  });

  it("ends a body that blocks past its timeout", async () => {
    const project = await projectOnDisk(`bronze("busy", { columns, timeout: "2s", run: () => block("never") })`);
    expect(outcomes(await project.json("materialize"))).toEqual({ busy: "TIMEOUT" });
  });

  it("whose code has changed on disk stops when it needs a new process", async () => {
    const project = await projectOnDisk(`bronze("source", { columns, async run() {
      if (called() === 1) await pass("never");
      return [{ id: 1 }];
    } })`);
    const worker = await project.worker();
    project.start("materialize", "--no-worker");
    const { pid } = await project.call(1);
    const config = readFileSync(join(project.folder, "medallion.config.mjs"), "utf8");
    writeFiles(project.folder, { "medallion.config.mjs": config.replace("id: 1", "id: 2") });
    process.kill(pid, "SIGKILL");
    expect(await worker.ended).toBe(1);
    expect(worker.printed).toContain("[CODE_MISMATCH] the project's code has changed");
  });
});
