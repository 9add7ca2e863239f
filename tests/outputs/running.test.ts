import { readFileSync } from "node:fs";
import { join } from "node:path";
import { output } from "medallion";
import { expect, test } from "vitest";
import { describeEachWay, fail, outcomes } from "../runs/support.js";
import { tempFolder } from "../support/lake.js";
import { days, feed, ids, planned } from "../support/projects.js";

describeEachWay(
  "outputs",
  (openRuns) => {
    test("keep to their pool, are tried again, and raise an alert when they fail", async () => {
      const deps = { a: feed("a", ids(1)).asset };
      const to = join(tempFolder(), "a.csv");
      const keys = [];
      const heard = [];
      let [running, mostAtOnce] = [0, 0];
      const run = async ({ key }) => {
        mostAtOnce = Math.max(mostAtOnce, ++running);
        await new Promise((resolve) => setTimeout(resolve, 20));
        running--;
        if (keys.push(key) === 1) fail();
      };
      const retries = { count: 1, delay: "1ms" };
      const assets = [
        output("list", { deps, sql: "from a", to }),
        output("post", { deps, partitions: days("2024-01-02"), pool: "chat", retries, run }),
        output("broken", { deps, run: () => fail("no such channel") }),
      ];
      const config = { pools: { chat: { concurrency: 1 } }, alerts: { onAlert: (alert) => heard.push(alert) } };
      const runs = await openRuns(assets, config);
      expect(outcomes(await runs.run())).toEqual({
        a: "written",
        list: "written",
        "post 2024-01-01": "written",
        "post 2024-01-02": "written",
        broken: "BODY_FAILED",
      });
      expect([keys.length, new Set(keys).size, mostAtOnce]).toEqual([3, 2, 1]);
      expect(readFileSync(to, "utf8")).toBe("id\n1\n");
      expect(heard).toMatchObject([{ kind: "run_failed", assets: ["output.broken"] }]);
      expect(await planned(runs.lake)).toEqual(["output.broken"]);
    });
  },
  ["in process", "on two workers"],
);
