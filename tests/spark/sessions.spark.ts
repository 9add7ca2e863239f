import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { HiveDriver } from "hive-driver";
import { t } from "medallion";
import { expect, onTestFinished, test, vi } from "vitest";
import { openLake, tempFolder } from "../support/lake.js";
import { build, cells, failure, feed, ID } from "../support/projects.js";
import { onSpark, sparkSession } from "./support.js";

/** It takes both of the server's task slots for days, so no other query ends unless this one was cancelled. */
const ENDLESS = "select 1 as id from range(0, 1000000000000000, 1, 2) where hash(id) = 1 and hash(id, 1) = 1";

async function expectBothSlotsFree() {
  expect(await sparkSession().all("select count(*) as n from range(0, 4, 1, 2)")).toEqual([{ n: 4 }]);
}

test("cancelling a step cancels its query, and so does its timeout", async () => {
  const lake = await openLake([onSpark("a", { columns: ID, sql: ENDLESS })]);
  const controller = new AbortController();
  const running = lake.materialize({ signal: controller.signal });
  const staging = join(lake.path, "_staging");
  const isWriting = () =>
    existsSync(staging) && readdirSync(staging, { recursive: true }).some((name) => name.endsWith("_temporary"));
  await vi.waitUntil(isWriting, { timeout: 200_000 });
  await new Promise((resolve) => setTimeout(resolve, 1500));
  controller.abort();
  expect((await running).status).toBe("cancelled");
  await expectBothSlotsFree();

  expect(await failure(await openLake([onSpark("a", { columns: ID, sql: ENDLESS, timeout: "3s" })]))).toMatch(
    /^TIMEOUT/,
  );
  await expectBothSlotsFree();
});

test("check binds the SQL on Spark", async () => {
  const deps = { source: feed("source", []).asset };
  const lake = await openLake([
    onSpark("fine", {
      deps,
      columns: ID,
      sql: "select `id` from source lateral view explode(array(1)) as x",
      checks: { a: { expect: 'string(id) <=> "1"' } },
    }),
    onSpark("wrong", {
      deps,
      columns: { id: t.date() },
      sql: "select id from source",
      checks: { a: { expect: "nope > 0" } },
    }),
  ]);
  const { errors, warnings } = await lake.check();
  expect(warnings).toEqual([]);
  expect(errors.map(({ code, message }) => `${code} ${message}`)).toEqual([
    expect.stringMatching(/^COLUMN_MISMATCH silver.wrong.*declared date, and the query gives int/),
    expect.stringMatching(/^SQL_INVALID silver.wrong: check "a".*`nope`/),
  ]);
});

test("a Spark that cannot get at a table says what it needs", async () => {
  const read = (location) => sparkSession().all(`select * from delta.\`${location}\` version as of 0`);
  await expect(read("nowhere:/table")).rejects.toThrow('Spark lacks a library: No FileSystem for scheme "nowhere"');
  await expect(read(join(tempFolder(), "absent"))).rejects.toThrow("has to reach the lake at the same address");
});

test("a failure is told with its reason, though Spark records that late", async () => {
  const ask = HiveDriver.prototype.getOperationStatus;
  let withheld = 0;
  const spy = vi.spyOn(HiveDriver.prototype, "getOperationStatus").mockImplementation(async function (request) {
    const reply = await ask.call(this, request);
    return reply.errorMessage && withheld++ < 2 ? { ...reply, errorMessage: null } : reply;
  });
  onTestFinished(() => spy.mockRestore());
  await expect(sparkSession().all("select nope")).rejects.toThrow("`nope`");
  expect(withheld).toBe(3);
});

function framed(bytes: Buffer, status?: number) {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([Buffer.from(status ? [status] : []), length, bytes]);
}

/** Takes the calls that Spark's HTTP mode takes, and hands them to the binary one. */
async function httpFront(seen: Set<string>) {
  const socket = connect(Number(new URL(process.env.SPARK_URL).port), "127.0.0.1");
  const chunks = socket[Symbol.asyncIterator]();
  socket.write(Buffer.concat([framed(Buffer.from("PLAIN"), 1), framed(Buffer.from("\0front\0none"), 2)]));
  await chunks.next();
  const server = createServer(async (request, response) => {
    seen.add(`${request.url} ${atob(request.headers.authorization.slice("Basic ".length))}`);
    socket.write(framed(await buffer(request)));
    let reply = Buffer.alloc(0);
    while (reply.length < 4 || reply.length < 4 + reply.readUInt32BE())
      reply = Buffer.concat([reply, (await chunks.next()).value]);
    response.end(reply.subarray(4));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    socket.destroy();
    server.close();
  });
  return server.address().port;
}

test("a step runs over HTTP too, under the user in the address", async () => {
  const seen = new Set<string>();
  vi.stubEnv("SPARK_URL", `http://ana:p%40ss@127.0.0.1:${await httpFront(seen)}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const lake = await openLake([onSpark("a", { columns: ID, sql: "select id from range(2)" })]);
  await build(lake);
  expect(await cells(lake, "from silver.a")).toEqual([0, 1]);
  expect([...seen]).toEqual(["/cliservice ana:p@ss"]);
});
