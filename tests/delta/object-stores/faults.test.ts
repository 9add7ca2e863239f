import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { filesAt, namesAt, openLake, tempFolder, tempLake } from "../../support/lake.js";
import { build, cells, failure, feed, ids, run, statusOf } from "../../support/projects.js";
import { type Exchange, type Fault, faultyProxy, refusal, store } from "./proxy.js";

const isCommit = ({ method, path }: Exchange) => method === "PUT" && /bronze\/a\/_delta_log\/\d+\.json$/.test(path);
const isUpload = ({ method, path }: Exchange) => method === "PUT" && /bronze\/a\/part-/.test(path);

/** Strikes only the first exchange that matches. */
function once(matches: (exchange: Exchange) => boolean, fault: Fault): Fault {
  let struck = false;
  return (exchange) => {
    if (struck || !matches(exchange)) return undefined;
    struck = true;
    return fault(exchange);
  };
}

/** An appending table that holds 1, and whose source now has 2. So a commit that is made twice shows. */
async function appending(timeout = "60s") {
  const proxy = await faultyProxy();
  const source = feed("a", ids(1), { write: "append" });
  const before = await openLake([source.asset]);
  await build(before);
  source.rows = ids(2);
  vi.stubEnv("MEDALLION_STORE_TIMEOUT", timeout);
  const lake = await openLake([source.asset], { lake: before.path });
  proxy.seen.length = 0;
  return { proxy, source, lake, patient: before };
}

describe("a commit is applied once", () => {
  test.each<[string, Fault, string?]>([
    [
      "its reply is cut off, and the client's own retry finds it there",
      ({ forward }) => forward().then(() => "hang up"),
    ],
    ["its reply is a 500", ({ forward }) => forward().then(() => refusal(500, "InternalError"))],
    ["its reply never comes", ({ forward }) => forward().then(() => "silence"), "2s"],
    ["the request never arrives", () => "silence", "2s"],
    ["the store reports a conflict with a write that then fails", () => refusal(409, "ConditionalRequestConflict")],
  ])("when %s", async (_, fault, timeout) => {
    const { proxy, source, lake, patient } = await appending(timeout);
    proxy.fault = once(isCommit, fault);
    expect(await run(lake)).toEqual({ "bronze.a": "written" });
    expect(source.calls).toHaveLength(2);
    expect(await statusOf(patient, "bronze.a")).toMatchObject({ state: "current", version: 1 });
    expect(await cells(patient, "from bronze.a")).toEqual([1, 2]);
    expect((await namesAt(`${lake.path}/bronze/a`)).filter((name) => name.startsWith("part-"))).toHaveLength(2);
  });

  test("when the store goes away just after taking it: the step fails, and the next run has nothing to do", async () => {
    const { proxy, lake, patient } = await appending("1s");
    proxy.fault = async (exchange) => {
      if (!isCommit(exchange)) return undefined;
      await exchange.forward();
      proxy.fault = ({ path }) => (path.includes("bronze/a") ? "hang up" : undefined);
      return "hang up";
    };
    expect(await failure(lake)).toMatch(/^STORAGE_FAILED .*connection .* failed.* whole or not at all/);
    proxy.fault = undefined;
    expect(await run(patient)).toEqual({});
    expect(await cells(patient, "from bronze.a")).toEqual([1, 2]);
  });

  test("and of writers with the very same content, one wins though every first reply is lost", async () => {
    const proxy = await faultyProxy();
    const folder = filesAt(await tempLake());
    await folder.expectConditionalWrites();
    const marks = new Set();
    proxy.fault = ({ method, headers, forward }) => {
      const mark = headers["x-amz-meta-writer"] ?? headers["x-ms-meta-writer"];
      if (method !== "PUT" || marks.has(mark)) return undefined;
      marks.add(mark);
      return forward().then(() => "hang up");
    };
    const answers = await Promise.all([1, 2, 3, 4].map(() => folder.create("tick.json", "{}")));
    expect([answers.sort(), marks.size]).toEqual([[false, false, false, true], 4]);
  });
});

test.each<[string, (exchange: Exchange) => boolean, Fault, RegExp]>([
  ["fails during an upload", isUpload, () => refusal(503, "SlowDown"), /part-.* the store answered 503 SlowDown/],
  ["times out during an upload", isUpload, () => "silence", /did not answer in time.*MEDALLION_STORE_TIMEOUT/],
  ["is full", isCommit, () => refusal(507, "InsufficientStorage"), /01\.json: the store answered 507.* It is full/],
  [
    "is read-only",
    ({ method }) => method === "PUT",
    () => refusal(403, "AccessDenied"),
    /403 AccessDenied.*credentials/,
  ],
])("a store that %s says so, and keeps the last version", async (_, matches, fault, words) => {
  const { proxy, lake, patient } = await appending("1s");
  proxy.fault = (exchange) => (matches(exchange) ? fault(exchange) : undefined);
  const message = await failure(lake);
  expect(message).toMatch(/^STORAGE_FAILED bronze\.a: Could not write (s3|az):\/\//);
  expect(message).toMatch(words);
  expect(message).not.toContain("a-signature");
  expect(await statusOf(patient, "bronze.a")).toMatchObject({ state: "stale", version: 0 });
  expect(await cells(patient, "from bronze.a")).toEqual([1]);
  proxy.fault = undefined;
  await build(patient);
  expect(await cells(patient, "from bronze.a")).toEqual([1, 2]);
});

test.each<[string, Fault]>([
  [
    "ignores the condition",
    async ({ forward }) => {
      const reply = await forward();
      return reply.status >= 400 ? { status: store === "s3" ? 200 : 201, headers: { etag: '"1"' } } : reply;
    },
  ],
  ["does not take conditional writes", () => refusal(400, "NotImplemented")],
])("a store that %s is refused before any body runs, and can still be read", async (words, fault) => {
  const source = feed("a", ids(1), { write: "append" });
  const first = await openLake([source.asset]);
  await build(first);
  source.rows = ids(2);
  const before = await namesAt(first.path);
  const proxy = await faultyProxy();
  proxy.fault = (exchange) => (exchange.headers["if-none-match"] ? fault(exchange) : undefined);
  const lake = await openLake([source.asset], { lake: first.path });
  expect(await failure(lake)).toMatch(new RegExp(`^STORE_UNSUPPORTED .*${words}`));
  expect([source.calls.length, await namesAt(lake.path)]).toEqual([1, before]);
  expect(await cells(lake, "from bronze.a")).toEqual([1]);
});

test("a large file goes up in parts, whole or not at all, and a download that is cut goes on", async () => {
  const proxy = await faultyProxy();
  const [folder, bytes] = [filesAt(await tempLake()), randomBytes(9 * 2 ** 20)];
  const local = tempFolder({ large: bytes });
  let parts = 0;
  proxy.fault = ({ path }) => (/partNumber=|comp=block&/.test(path) && ++parts === 2 ? refusal(403, "No") : undefined);
  await expect(folder.adopt(join(local, "large"), "large")).rejects.toMatchObject({ code: "STORAGE_FAILED" });
  expect(await folder.stamp("large")).toBeUndefined();
  await folder.adopt(join(local, "large"), "large");
  proxy.fault = once(
    ({ method }) => method === "GET",
    async ({ forward }) => ({ ...(await forward()), cutAfter: 2 ** 20 }),
  );
  const copy = await folder.localCopy("large", () => join(local, "copy"));
  expect(readFileSync(copy as string).equals(bytes)).toBe(true);
  expect(proxy.seen.at(-1)?.headers.range).toMatch(/^bytes=[1-9]/);
});

test("a bucket that does not exist, or cannot be read, is never taken for an empty lake", async () => {
  const proxy = await faultyProxy();
  const { asset } = feed("a", ids(1));
  const absent = await openLake([asset], { lake: (await tempLake()).replace("//test", "//absent") });
  await expect(absent.status()).rejects.toThrow(/404 (NoSuchBucket|ContainerNotFound).*Medallion does not create it/);
  proxy.fault = () => refusal(403, "AccessDenied");
  await expect((await openLake([asset])).status()).rejects.toMatchObject({ code: "STORAGE_FAILED" });
});

test("a status of many tables does not open a connection for each", async () => {
  const proxy = await faultyProxy();
  const lake = await openLake(Array.from({ length: 80 }, (_, index) => feed(`a${index}`, []).asset));
  let [open, most] = [0, 0];
  proxy.fault = ({ forward }) => {
    most = Math.max(most, ++open);
    return forward().finally(() => open--);
  };
  expect((await lake.status()).assets).toHaveLength(80);
  expect(most).toBeLessThanOrEqual(32);
});
