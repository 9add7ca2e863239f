import { describe, expect, it } from "vitest";
import { projectOnDisk } from "./project.js";
import { hasRedis, outcomes, until } from "./support.js";

const HELD = `bronze("held", { columns, async run({ signal, log }) {
  log("knocking");
  called();
  await pass("go", signal);
  return [{ id: 1 }];
} })`;

// A command counts as ended only when every process that shares its output has, so none can be left behind.
const STOPS = {
  "Ctrl-C": (command) => command.signalGroup("SIGINT"),
  SIGTERM: (command) => command.child.kill("SIGTERM"),
};

for (const redis of [false, true]) {
  describe.runIf(!redis || hasRedis)(redis ? "with Redis" : "without Redis", () => {
    it.each(Object.keys(STOPS))("%s cancels materialize", async (how) => {
      const project = await projectOnDisk(HELD, { redis });
      const run = project.start("materialize", "--json");
      await project.call(1);
      STOPS[how](run);
      const result = await project.resultOf(run);
      expect(result).toMatchObject({ exit: 1, status: "cancelled" });
      expect(outcomes(result)).toEqual({ held: "CANCELLED" });
    });

    it.each(Object.keys(STOPS))("%s stops serve, and the next one takes up its tick", async (how) => {
      const project = await projectOnDisk(HELD, { redis, more: 'schedules: { often: { every: "1h" } }' });
      const server = await project.ready(project.start("serve", "--port", "0"), "Medallion is at");
      await project.call(1);
      STOPS[how](server);
      expect(await server.ended).toBe(0);
      project.start("serve", "--port", "0");
      await project.call(2);
    });

    it("runs lists, cancels, shows and retries a run", async () => {
      const project = await projectOnDisk(HELD, { redis });
      const run = project.start("materialize", "--json");
      await project.call(1);
      const { id } = await until(async () => (await project.json("runs")).runs[0]);
      expect(await project.json("runs", "cancel", id)).toMatchObject({ exit: 0, id });
      expect(await project.resultOf(run)).toMatchObject({ exit: 1, id, status: "cancelled" });

      const shown = project.start("runs", id);
      expect(await shown.ended).toBe(0);
      expect(shown.printed).toMatch(/cancelled[\s\S]*failed\tbronze.held[\s\S]*info bronze.held: knocking/);
      project.open("go");
      expect(outcomes(await project.json("runs", "retry", id))).toEqual({ held: "written" });
    });
  });
}

describe("without Redis", () => {
  it("a worker and --no-worker are refused", async () => {
    const project = await projectOnDisk(HELD, { redis: false });
    for (const args of [["worker"], ["materialize", "--no-worker"]])
      expect(await project.json(...args)).toMatchObject({
        exit: 2,
        error: { message: expect.stringContaining("REDIS_URL") },
      });
  });

  it("a tick is taken up after its server was killed, and can then be paused", async () => {
    const project = await projectOnDisk(HELD, { redis: false, more: 'schedules: { often: { every: "1h" } }' });
    const server = project.start("serve", "--port", "0");
    await project.call(1);
    await server.kill();
    project.start("serve", "--port", "0");
    await project.call(2);
    expect((await project.json("schedules", "pause", "often")).schedules).toMatchObject([{ paused: true }]);
    expect((await project.json("schedules", "resume", "often")).schedules).toMatchObject([{ paused: false }]);
  });
});

describe.runIf(hasRedis)("a worker", () => {
  it("is waited for, and on SIGTERM hands back what it cannot finish", async () => {
    const project = await projectOnDisk(HELD);
    const run = await project.ready(project.start("materialize", "--no-worker"), "no worker is alive");
    const first = await project.worker();
    await project.call(1);
    STOPS.SIGTERM(first);
    expect(await first.ended).toBe(0);
    await project.ready(run, "goes back to the queue");
    project.open("go");
    await project.worker();
    expect([await run.ended, project.calls().length]).toEqual([0, 2]);
  });

  it("finishes a quick step on Ctrl-C", async () => {
    const project = await projectOnDisk(`bronze("quick", { columns, async run() {
      called();
      await pass("go");
      return [{ id: 1 }];
    } })`);
    const worker = await project.worker();
    const run = project.start("materialize", "--no-worker");
    await project.call(1);
    STOPS["Ctrl-C"](worker);
    await project.ready(worker, "Stopping");
    project.open("go");
    expect([await worker.ended, await run.ended, project.calls().length]).toEqual([0, 0, 1]);
  });

  it("that is killed leaves no child behind, even one in a busy loop", async () => {
    const project = await projectOnDisk(`bronze("busy", { columns, run: () => called() && block("never") })`);
    const worker = await project.worker();
    project.start("materialize", "--no-worker");
    await project.call(1);
    worker.child.kill("SIGKILL");
    expect(await worker.ended).toBeNull();
  });
});
