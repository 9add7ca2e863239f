import { daily, t } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells, feed, ID } from "../support/projects.js";
import { onSpark } from "./support.js";

test("a date falls in its local day, and a running total reads the earlier days", async () => {
  const rows = [1, 2].map((id) => ({ id, d: `2024-03-${id === 1 ? "09" : "10"}` }));
  const raw = feed("raw", rows, { columns: { ...ID, d: t.date() } }).asset;
  const total = onSpark("total", {
    deps: { raw },
    partitions: daily({ column: "day", start: "2024-03-09", end: "2024-03-10", timezone: "America/Chicago" }),
    columns: ID,
    sql: `select cast(sum(id) + coalesce((select max(id) from earlier), 0) as int) as id
      from raw where d >= $partition_start and d < $partition_end and d < $partition_end_local`,
  });
  const lake = await openLake([total]);
  await build(lake);
  expect(await cells(lake, "select day, id from silver.total")).toEqual([
    ["2024-03-09", 1],
    ["2024-03-10", 3],
  ]);
});
