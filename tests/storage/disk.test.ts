import { execFile, spawnSync } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { tempFolder } from "../support/lake.js";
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
