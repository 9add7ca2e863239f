import { bronze, silver, t } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";

test("a byte-order mark at the start of a value is kept, by a body that reads it and by a query", async () => {
  const rows = [{ text: "\uFEFF" }, { text: "\uFEFF<a long value/>" }];
  const columns = { text: t.string() };
  const source = bronze("source", { columns, run: () => rows });
  const copy = silver("copy", { deps: { source }, columns, run: ({ deps }) => deps.source.rows() });
  const lake = await openLake([copy]);
  await lake.materialize();
  expect(await lake.query("select text from silver.copy order by text")).toEqual(rows);
});
