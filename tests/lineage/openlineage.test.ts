import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { bronze, gold, open, silver, t } from "medallion";
import { afterEach, describe, expect, test, vi } from "vitest";
import { datasetName } from "../../runtime/runs/openlineage/facets.js";
import { findOpenLineageSchemas } from "../../scripts/setup/openlineage.mjs";
import { cli, openLake, tempFolder } from "../support/lake.js";
import { localServer } from "../support/local-server.js";
import { needs } from "../support/prerequisites.js";
import { build, days, ID, ids } from "../support/projects.js";
import { PATIENCE } from "../support/server.js";
import { shopConfig } from "./project.js";

const schemas = findOpenLineageSchemas();

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

async function receiver(answer: Parameters<typeof localServer>[0] = () => ({})) {
  const server = await localServer(answer);
  vi.stubEnv("OPENLINEAGE_URL", server.url);
  const events = () => server.requests.map(({ body }) => JSON.parse(body));
  return { ...server, events, told: () => events().map(({ job, eventType }) => `${job.name} ${eventType}`) };
}

function warnings() {
  const { mock } = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  return () => mock.calls.map(([message]) => message);
}

const one = bronze("one", { columns: ID, sql: "select 1 as id" });

/** What is wrong with an event, and with each facet by the schema that it names. */
function validator() {
  const ajv = addFormats(new Ajv2020({ strict: false }));
  for (const name of readdirSync(schemas, { recursive: true, encoding: "utf8" }))
    if (name.endsWith(".json")) ajv.addSchema(JSON.parse(readFileSync(join(schemas, name), "utf8")));
  return function faultsIn(value) {
    if (typeof value !== "object" || value === null) return [];
    const schema = value.schemaURL ?? value._schemaURL;
    const own = schema && !ajv.validate(schema, value) ? [`${schema}: ${ajv.errorsText()}`] : [];
    return [...own, ...Object.values(value).flatMap(faultsIn)];
  };
}

describe.runIf(needs(schemas, "OpenLineage's schemas"))("the events of a run", () => {
  test("are valid, have schemas and column lineage, and hold no secret", async () => {
    const server = await receiver();
    vi.stubEnv("OPENLINEAGE_URL", `${server.url}/base/`);
    vi.stubEnv("OPENLINEAGE_ENDPOINT", "/events");
    vi.stubEnv("OPENLINEAGE_NAMESPACE", "shop");
    vi.stubEnv("OPENLINEAGE_API_KEY", "hush-key");
    const orders = bronze("orders", {
      partitions: days(),
      params: { phrase: t.string().default("hush-parameter") },
      columns: { id: t.int().describe("Its number."), at: t.struct({ x: t.double() }).nullable() },
      run: () => ids(1, 2),
    });
    const totals = silver("totals", {
      deps: { orders },
      columns: { total: t.bigint(), zone: t.string() },
      sql: "select sum(id) as total, min(name) as zone from orders, pg_timezone_names() where day <> 'hush-query'",
    });
    const kept = silver("kept", { deps: { orders }, columns: ID, sql: "select id from orders where id > 1" });
    const broken = gold("broken", {
      deps: { totals },
      columns: ID,
      run: () => Promise.reject(new Error("hush-error")),
    });
    const blocked = gold("blocked", { deps: { broken }, columns: ID, sql: "from broken" });
    const lake = await openLake([blocked, kept]);
    const { id } = await lake.materialize();
    await expect.poll(server.told, PATIENCE).toContain("materialize FAIL");

    const events = server.events();
    const faultsIn = validator();
    expect(events.flatMap(faultsIn)).toEqual([]);
    expect(faultsIn({ ...events[0], run: { runId: id } })).toEqual([expect.stringContaining("uuid")]);
    expect(JSON.stringify(events)).not.toContain("hush");
    for (const { url, headers } of server.requests)
      expect([url.pathname, headers.authorization]).toEqual(["/base/events", "Bearer hush-key"]);

    const of = (name) => events.filter(({ job }) => job.name === name && job.namespace === "shop");
    const jobs = ["materialize", "bronze.orders", "silver.totals", "silver.kept", "gold.broken", "gold.blocked"];
    expect(
      jobs.map((name) =>
        of(name)
          .map(({ eventType }) => eventType)
          .join(),
      ),
    ).toEqual(["START,FAIL", "START,COMPLETE", "START,COMPLETE", "START,COMPLETE", "START,FAIL", ""]);
    expect(new Set(events.map(({ run }) => run.runId)).size).toBe(5);
    expect(of("gold.broken")[1].run.facets).toMatchObject({
      parent: { run: { runId: events[0].run.runId } },
      medallion_run: { id },
      errorMessage: { message: expect.stringContaining("BODY_FAILED") },
    });

    const table = { namespace: "file", name: `${lake.path}/bronze/orders` };
    const fields = [
      { name: "id", type: "int", description: "Its number." },
      { fields: [{ name: "x" }] },
      { name: "day" },
    ];
    const [written] = of("bronze.orders")[1].outputs;
    expect(written).toMatchObject({ ...table, facets: { schema: { fields } } });
    expect([written.outputFacets.outputStatistics.rowCount, written.facets.columnLineage]).toEqual([6, undefined]);
    const from = (type, subtype) => [{ ...table, field: "id", transformations: [{ type, subtype }] }];
    expect(of("silver.kept")[1]).toMatchObject({
      inputs: [table],
      outputs: [
        {
          facets: {
            columnLineage: {
              fields: { id: { inputFields: from("DIRECT", "IDENTITY") } },
              dataset: from("INDIRECT", "FILTER"),
            },
          },
        },
      ],
    });
    expect(of("silver.totals")[1].outputs[0].facets.columnLineage.fields).toEqual({
      total: { inputFields: from("DIRECT", "AGGREGATION") },
    });
  });
});

test("the command has sent them all when it ends", async () => {
  const server = await receiver();
  const env = { OPENLINEAGE_URL: server.url.replace("//", "//me:p%40ss@") };
  const folder = tempFolder({ "medallion.config.ts": shopConfig() });
  expect(await cli(folder, ["materialize", "bronze.orders"], env)).toMatchObject({ status: 0 });
  expect(server.told()).toEqual([
    "materialize START",
    "bronze.orders START",
    "bronze.orders COMPLETE",
    "materialize COMPLETE",
  ]);
  expect(server.requests[0].url.pathname).toBe("/api/v1/lineage");
  expect(server.requests[0].headers.authorization).toBe(`Basic ${btoa("me:p@ss")}`);
});

test("a cancelled run is aborted", async () => {
  const server = await receiver();
  const stop = new AbortController();
  const stopping = bronze("slow", {
    columns: ID,
    run: () => {
      stop.abort();
      return ids(1);
    },
  });
  await (await openLake([stopping])).materialize({ signal: stop.signal });
  await expect.poll(() => server.told().slice(2), PATIENCE).toEqual(["bronze.slow ABORT", "materialize ABORT"]);
});

test("nothing is sent for a run with nothing to do, for a branch, or when it is switched off", async () => {
  const server = await receiver();
  const config = { assets: [one], lake: tempFolder() };
  const materialize = async (options, branch?: string) => {
    const lake = await open(config, { branch });
    await build(lake, options).finally(() => lake.close());
  };
  vi.stubEnv("OPENLINEAGE_DISABLED", "true");
  await materialize({});
  vi.stubEnv("OPENLINEAGE_DISABLED", "");
  await materialize({});
  await materialize({ force: true }, "trial");
  expect(server.told()).toEqual([]);
  await materialize({ force: true });
  expect(server.told()).not.toEqual([]);
});

test("an event that meets a passing fault is sent again, in its place", async () => {
  const server = await receiver(({ number }, response) => response.writeHead(number === 1 ? 503 : 200).end());
  await build(await openLake([one]));
  await expect.poll(server.told, PATIENCE).toHaveLength(5);
  expect(server.told().slice(0, 3)).toEqual(["materialize START", "materialize START", "bronze.one START"]);
});

test.each([
  ["never answers", (_, response) => response, /had not taken them all|did not answer in time/],
  ["hangs up", (_, response) => response.destroy(), /the request failed/],
  ["refuses", (_, response) => response.writeHead(401).end(), /answered 401/],
  ["redirects", (_, response) => response.writeHead(307, { location: "/elsewhere" }).end(), /answered 307/],
])("a receiver that %s costs one warning, and not the run", async (_, answer, words) => {
  const warned = warnings();
  const server = await receiver(answer);
  const lake = await openLake([one]);
  await build(lake);
  await expect.poll(server.told, PATIENCE).not.toEqual([]);
  await lake.close();
  expect(warned()).toEqual([expect.stringMatching(words)]);
  expect(server.requests.filter(({ url }) => url.pathname === "/elsewhere")).toEqual([]);
});

test("so does a wrong address, which is not repeated", async () => {
  const warned = warnings();
  vi.stubEnv("OPENLINEAGE_URL", "hush");
  await build(await openLake([one]));
  expect(warned()).toEqual([
    "OpenLineage events are being lost: OPENLINEAGE_URL is not an http:// or https:// address.",
  ]);
});

test.each([
  ["s3://bucket/lake/gold/a/", "s3://bucket", "lake/gold/a"],
  ["s3://me:hush@bucket/a?token=hush", "s3://bucket", "a"],
  ["abfss://box@account.dfs.core.windows.net/a?sig=hush", "abfss://box@account.dfs.core.windows.net", "a"],
])("%s is named without its credentials", (location, namespace, name) => {
  expect(datasetName(location)).toEqual({ namespace, name });
});
