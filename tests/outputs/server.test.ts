import { rmSync } from "node:fs";
import { join } from "node:path";
import { output } from "medallion";
import { expect, test } from "vitest";
import { tempFolder } from "../support/lake.js";
import { feed, ids } from "../support/projects.js";
import { mountServer } from "../support/server.js";

test("the server shows an output in the graph and in lineage, and not among the tables", async () => {
  const a = feed("a", ids(1, 2)).asset;
  const to = join(tempFolder(), "a.csv");
  const assets = [
    output("list", { deps: { a }, sql: "select id as n from a", to }),
    output("post", { deps: { a }, run() {} }),
  ];
  const server = await mountServer({ assets });
  expect((await server.run()).status).toBe("succeeded");
  expect(await server.node("output.list")).toMatchObject({
    layer: "output",
    state: "current",
    rows: 2,
    deps: ["bronze.a"],
  });
  expect((await server.get("/api/assets/output.list")).json).toMatchObject({
    destination: to,
    columns: [{ name: "n" }],
  });
  expect((await server.get("/api/assets/output.post")).json.columns).toEqual([]);
  expect((await server.get("/api/assets/bronze.a/lineage?column=id")).text).toContain("output.list");
  expect((await server.get("/api/catalog")).json.tables.map(({ key }) => key).join()).not.toContain("output");
  for (const view of ["preview", "quarantine", "profile", "history"])
    expect(await server.get(`/api/assets/output.list/${view}`)).toMatchObject({
      status: 400,
      text: expect.stringContaining("is an output"),
    });

  rmSync(to);
  expect((await server.run()).steps).toMatchObject([{ asset: "output.list", outcome: "written" }]);
});
