import { execFile, execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { cli, namesAt, tempFolder } from "../support/lake.js";
import { needs } from "../support/prerequisites.js";

const PRIVATE = ["--map-root-user", "--mount"];
const canMount = spawnSync("unshare", [...PRIVATE, "true"]).status === 0;
const upTo = (last: number) => Array.from({ length: last }, (_, index) => index + 1);

test.runIf(needs(canMount, "mount namespaces"))(
  "a disk that fills up at any write, or is read-only, says so and leaves the last version whole",
  async () => {
    const script = [process.execPath, join(import.meta.dirname, "small-disk.mjs"), tempFolder()];
    const { stdout } = await promisify(execFile)("unshare", [...PRIVATE, ...script]);
    const { attempts, readOnly } = JSON.parse(stdout);
    for (const { load, error, kept, held } of attempts) {
      const expected = upTo(error ? load - 1 : load);
      expect({ kept, held }).toEqual({ kept: expected, held: expected });
    }
    const errors = attempts.flatMap(({ error }) => (error ? `${error.code} ${error.message}` : []));
    for (const error of errors)
      expect(error).toMatch(/^STORAGE_FAILED bronze\.a: Could not .*\/lake\/.*: the disk is full/);
    for (const place of [/landing/, /\.jsonl/, /\.parquet/, /commit to/]) expect(errors.join("\n")).toMatch(place);
    expect(attempts.at(-2).error).toBeUndefined();

    expect(readOnly).toMatchObject({
      status: "stale",
      kept: upTo(readOnly.load - 1),
      error: { code: "STORAGE_FAILED" },
    });
    expect(readOnly.error.message).toContain("its file system is read-only");
  },
);

const CONFIG = `
import { bronze, defineConfig, t } from "medallion";
const rows = () => [{ id: Number(process.env.LOAD) }];
export default defineConfig({ assets: [bronze("a", { columns: { id: t.int() }, observe: rows, run: rows })] });
`;

test.runIf(needs(canMount, "mount namespaces"))(
  "a lake that its user may not write is read as ever, and a build says why it cannot be done",
  async () => {
    const cwd = tempFolder({ "medallion.config.ts": CONFIG });
    expect((await cli(cwd, ["materialize"], { LOAD: "1" })).status).toBe(0);
    const lake = join(cwd, "lake");
    const before = await namesAt(lake);
    execFileSync("chmod", ["-R", "a-w", lake]);
    onTestFinished(() => void execFileSync("chmod", ["-R", "u+w", lake]));
    // In a namespace of its own, root too is held to a file's permissions.
    const medallion = (...args: string[]) => {
      const command = ["--user", process.execPath, join(import.meta.dirname, "../../bin/medallion.js"), ...args];
      const { status, stdout } = spawnSync("unshare", [...command, "--json"], {
        cwd,
        env: { ...process.env, LOAD: "2" },
      });
      return { status, json: JSON.parse(String(stdout)) };
    };

    const error = { code: "STORAGE_FAILED", message: expect.stringMatching(/\/lake\/.*: permission denied/) };
    expect(medallion("materialize")).toMatchObject({ status: 1, json: { steps: [{ outcome: "failed", error }] } });
    expect(medallion("status").json.assets).toMatchObject([{ state: "stale", version: 0 }]);
    expect(medallion("query", "from bronze.a")).toEqual({ status: 0, json: [{ id: 1 }] });
    expect(await namesAt(lake)).toEqual(before);
  },
);
