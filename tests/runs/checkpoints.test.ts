import { cpSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tableFromArrays } from "apache-arrow";
import { bronze, checkpoint, daily, t } from "medallion";
import { expect, it } from "vitest";
import { cells, feed, ID, ids, statusOf } from "../support/projects.js";
import { describeEachWay, fail, moveClock, outcomes } from "./support.js";

/** A source of three pages, which fails after the rows of page `breaksAt` and before their checkpoint. */
function paged(options = {}) {
  const source = {
    breaksAt: 2,
    resumes: [],
    page: (number) => ids(number),
    async *pages({ resume }) {
      source.resumes.push(resume);
      for (let page = resume?.next ?? 1; page <= 3; page++) {
        yield source.page(page);
        if (page === source.breaksAt) fail();
        yield checkpoint({ next: page + 1 });
      }
    },
    declare: (edits = {}) =>
      bronze("paged", { columns: ID, run: (context) => source.pages(context), ...options, ...edits }),
  };
  return source;
}

function storedFiles({ config }) {
  const folder = join(config.lake, "bronze/paged/_medallion/checkpoints");
  const entries = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return entries.filter((name) => name.includes(".")).map((name) => join(folder, name));
}

const storedFile = (opened, ending) => storedFiles(opened).find((path) => path.endsWith(ending));

describeEachWay(
  "checkpoints",
  (openRuns) => {
    async function interrupted(source, options = {}) {
      const opened = await openRuns([source.declare()]);
      expect(Object.values(outcomes(await opened.run(options)))).toContain("BODY_FAILED");
      source.breaksAt = undefined;
      return opened;
    }

    async function reopen(opened, asset) {
      await opened.close();
      return openRuns([asset], { lake: opened.config.lake });
    }

    async function expectStartOver(source, opened, reason, options = {}) {
      const { id, status } = await opened.run(options);
      expect(status).toBe("succeeded");
      expect(await opened.log(id)).toContain(`starting over, and not from the checkpoint, because ${reason}`);
      expect(source.resumes.at(-1)).toBeUndefined();
      expect(await cells(opened.lake, "select id from bronze.paged")).toEqual([1, 2, 3]);
    }

    it("publish nothing until the end, and then each row once, in one commit", async () => {
      const source = paged({ write: "append" });
      const opened = await interrupted(source);
      expect(await statusOf(opened.lake, "bronze.paged")).toMatchObject({ state: "missing" });
      expect((await opened.run()).steps).toMatchObject([{ outcome: "written", rows: 3, version: 0 }]);
      expect(source.resumes).toEqual([undefined, { next: 2 }]);
      expect(await cells(opened.lake, "select id from bronze.paged")).toEqual([1, 2, 3]);
      expect(storedFiles(opened)).toEqual([]);
    });

    it("are audited with the later rows", async () => {
      const source = paged({ checks: { distinct: { unique: ["id"] } } });
      const opened = await interrupted(source);
      source.page = (number) => ids(number === 3 ? 1 : number);
      const result = await opened.run();
      expect(outcomes(result)).toEqual({ paged: "CHECK_FAILED" });
      expect(await opened.log(result.id)).toContain("use --restart");
    });

    it("carry Arrow tables, misfits and quarantined rows", async () => {
      const source = paged({
        onInvalid: "quarantine",
        checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
      });
      source.breaksAt = 3;
      source.page = (n) => (n === 2 ? ids(n, -n, n + 0.5) : tableFromArrays({ id: Float64Array.of(n, -n, n + 0.5) }));
      const opened = await interrupted(source);
      expect((await opened.run()).steps).toMatchObject([{ rows: 3, quarantined: 6 }]);
      expect(source.resumes.at(-1)).toEqual({ next: 3 });
      expect(await cells(opened.lake, "select id from bronze.paged")).toEqual([1, 2, 3]);
      expect(
        await cells(opened.lake, "select coalesce(id::double, (_raw->>'id')::double) from quarantine.bronze_paged"),
      ).toEqual([-3, -2, -1, 1.5, 2.5, 3.5]);
    });

    it("are resumed by a mended body, as older code", async () => {
      const partitions = daily({ column: "day", start: "2024-01-01", end: "2024-01-01" });
      const source = paged({ partitions });
      const mended = bronze("paged", { columns: ID, partitions, run: ({ resume }) => source.pages({ resume }) });
      const opened = await reopen(await interrupted(source), mended);
      expect(await opened.log((await opened.run()).id)).toContain("which an earlier body made");
      expect(source.resumes).toEqual([undefined, { next: 2 }]);
      expect(await statusOf(opened.lake, "bronze.paged")).toMatchObject({ state: "current", rows: 3, olderCode: 1 });
    });

    it("are dropped by --restart, but not by that run's own retries", async () => {
      const source = paged();
      const opened = await reopen(await interrupted(source), source.declare({ retries: { count: 1, delay: 1 } }));
      source.page = (number) => (number === 3 && source.resumes.length === 2 ? fail() : ids(number));
      const { id } = await opened.run({ restart: true });
      expect(await opened.log(id)).toContain("because the run was told to restart");
      expect(source.resumes).toEqual([undefined, undefined, { next: 3 }]);
      expect(await cells(opened.lake, "select id from bronze.paged")).toEqual([1, 2, 3]);
    });

    it("start over when an input has changed", async () => {
      const input = feed("input", ids(1));
      const source = paged({ deps: { input: input.asset } });
      const opened = await interrupted(source);
      input.rows = ids(2);
      await expectStartOver(source, opened, "its inputs changed");
    });

    it("start over when the source has changed", async () => {
      let token = "old";
      const source = paged({ observe: () => token });
      const opened = await interrupted(source);
      token = "new";
      await expectStartOver(source, opened, "its source changed");
    });

    it("start over when the period has closed", async () => {
      moveClock("2024-01-01T12:00:00Z");
      const source = paged({ partitions: daily({ column: "day", start: "2024-01-01", includeCurrent: true }) });
      const opened = await interrupted(source);
      moveClock("2024-01-02T12:00:00Z");
      await expectStartOver(source, opened, "its period has closed", { partitions: "2024-01-01" });
    });

    it("start over when the partition has been built since", async () => {
      const source = paged();
      const opened = await interrupted(source);
      const manifest = storedFile(opened, "cursor.json");
      const [folder, copy] = [join(manifest, ".."), join(opened.config.lake, "copy")];
      cpSync(folder, copy, { recursive: true });
      await opened.run();
      // As a process leaves it that is killed between its commit and its cleaning up.
      cpSync(copy, folder, { recursive: true });
      await expectStartOver(source, opened, "it has been built since", { force: true });
    });

    it.each([
      ["its parameters changed", { params: { size: 2 } }],
      ["only one of the two runs is from scratch", { fromScratch: true }],
    ])("start over when %s", async (reason, options) => {
      const source = paged({ params: { size: t.int().default(1) } });
      await expectStartOver(source, await interrupted(source), reason, options);
    });

    it.each([
      ["its columns changed", { columns: { ...ID, note: t.string().nullable() } }],
      ["its version changed", { version: 2 }],
    ])("start over when %s", async (reason, edits) => {
      const source = paged();
      await expectStartOver(source, await reopen(await interrupted(source), source.declare(edits)), reason);
    });

    it.each([
      ["it is damaged", (opened) => writeFileSync(storedFile(opened, "cursor.json"), "")],
      ["some of its files are gone", (opened) => rmSync(storedFile(opened, ".jsonl"))],
    ])("start over when %s", async (reason, harm) => {
      const source = paged();
      const opened = await interrupted(source);
      harm(opened);
      await expectStartOver(source, opened, reason);
    });
  },
  ["in process", "on two workers"],
);

it.each([[undefined], [new Date()], [{ id: 1n }], [[Number.NaN]], [new Map()]])("refuses the cursor %s", (cursor) => {
  expect(() => checkpoint(cursor)).toThrow("has to be plain JSON");
});
