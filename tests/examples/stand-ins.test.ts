import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { pipelines } from "../../demo/pipelines.js";
import { startServices } from "../../demo/services.js";

function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "medallion-stand-ins-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

async function standIn(group, { lake = temporaryFolder(), source = { mode: "sample" } } = {}) {
  const services = await startServices(
    pipelines.filter((pipeline) => pipeline.group === group),
    source,
    lake,
  );
  onTestFinished(services.close);
  const ask = (path, query = {}) => fetch(`${Object.values(services.env)[0]}${path}?${new URLSearchParams(query)}`);
  return { ask, advance: services.advance, read: async (path, query?) => (await ask(path, query)).json() };
}

const GREEN = "/resource/peyi-gg4n.json";

describe("the stand-in for Open Brewery DB", () => {
  it("pages, refuses a page that is too large, and is stable only when sorted by id", async () => {
    const { ask, read } = await standIn("breweries");
    expect(await read("/v1/breweries")).toHaveLength(50);
    expect(await read("/v1/breweries", { page: 999 })).toEqual([]);
    expect((await ask("/v1/breweries", { per_page: 201 })).status).toBe(422);
    async function distinctIds(query) {
      const pages = await Promise.all(
        [1, 2, 3, 4, 5].map((page) => read("/v1/breweries", { per_page: 200, page, ...query })),
      );
      return new Set(pages.flat().map(({ id }) => id)).size;
    }
    expect(await distinctIds({ sort: "id:asc" })).toBe(907);
    expect(await distinctIds({})).toBeLessThan(907);
  });

  it("throttles after 120 requests in a minute", async () => {
    const { ask } = await standIn("breweries");
    const replies = await Promise.all(Array.from({ length: 121 }, () => ask("/v1/breweries", { per_page: 1 })));
    expect(replies.filter(({ status }) => status === 429)).toHaveLength(1);
  });
});

describe("the stand-in for Socrata", () => {
  it("gives text for numbers, leaves nulls out, and is busy at first", async () => {
    const { ask, read } = await standIn("taxi");
    const query = { $select: "vendorid, passenger_count, lpep_pickup_datetime", $order: ":id", $offset: 0 };
    expect((await ask(GREEN, query)).status).toBe(202);
    const rows = await read(GREEN, query);
    expect(rows).toHaveLength(1000);
    expect(rows).toContainEqual({
      vendorid: "2",
      passenger_count: "1.0",
      lpep_pickup_datetime: expect.stringMatching(/^2023-\d\d-\d\dT[\d:]{8}\.000$/),
    });
    expect(rows.some((row) => !("passenger_count" in row))).toBe(true);
    expect(await read(GREEN, { $select: "count(*)" })).toEqual([{ count: "7200" }]);
    expect(Object.keys((await read(GREEN, { $limit: 1 }))[0])).toContain("total_amount");
  });

  it.each([
    { $select: "tpep_pickup_datetime" },
    { $where: "vendorid in (select 1)" },
    { $where: "1 = 1; --" },
    { $limit: 50_001 },
  ])("refuses %o", async (query) => {
    const reply = await (await standIn("taxi")).ask(GREEN, query);
    expect(reply.status).toBe(400);
    expect(await reply.json()).toMatchObject({ error: true });
  });

  it("serves a colour's files as one data set, whatever their types and spelling", async () => {
    const folder = temporaryFolder();
    mkdirSync(join(folder, "taxi"));
    writeFileSync(join(folder, "taxi/green_a.csv"), "VendorID,passenger_count,other\n1,2,x\n");
    writeFileSync(join(folder, "taxi/green_b.json"), '[{"vendorid":"2","passenger_count":"3.0"}]');
    const { ask, read } = await standIn("taxi", { source: { mode: "data", folder } });
    expect(await read(GREEN, { $order: ":id" })).toEqual([
      { vendorid: "1", passenger_count: "2.0" },
      { vendorid: "2", passenger_count: "3.0" },
    ]);
    expect((await ask("/resource/4b4i-vvec.json")).status).toBe(404);
  });
});

it.each([
  ["breweries", "/v1/breweries/meta", {}],
  ["taxi", GREEN, { $select: "count(*), max(:updated_at), max(:id), min(total_amount)" }],
])("new %s data outlasts a restart", async (group, path, query) => {
  const lake = temporaryFolder();
  const first = await standIn(group, { lake });
  const before = await first.read(path, query);
  await Promise.all([first.advance(), first.advance()]);
  const after = await first.read(path, query);
  expect(after).not.toEqual(before);
  expect(await (await standIn(group, { lake })).read(path, query)).toEqual(after);
});
