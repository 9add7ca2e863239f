import { setTimeout as sleep } from "node:timers/promises";
import { bronze, daily, silver, t } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";

test("lateness fetches the newest period, and never an older one that a reader happens to need", async () => {
  const days = (end) => daily({ column: "day", start: "2024-01-01", end });
  const loads = bronze("loads", {
    partitions: days("2024-01-02"),
    columns: { n: t.int() },
    write: "append",
    freshness: { maxAge: "1ms" },
    run: () => [{ n: 1 }],
  });
  const first = silver("first", { partitions: days("2024-01-01"), deps: { loads }, sql: "select n from loads" });
  const lake = await openLake([first]);
  const loaded = async (options) => {
    await lake.materialize(options);
    await sleep(5);
    return (await lake.query("select count(*)::int n from bronze.loads group by day order by day")).map(({ n }) => n);
  };
  expect(await loaded()).toEqual([1, 1]);
  expect(await loaded({ select: "silver.first" })).toEqual([1, 1]);
  expect(await loaded()).toEqual([1, 2]);
});
