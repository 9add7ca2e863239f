import { buffer } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { http } from "medallion";
import { describe, expect, it, vi } from "vitest";
import { localServer } from "../support/local-server.js";

const client = (baseUrl, options = {}) => http({ baseUrl, backoff: 1, ...options });
const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

function stepContext() {
  const lines = [];
  const files = new Map();
  const write = (line) => lines.push(line);
  const save = async (name, content) => files.set(name, Buffer.from(content).toString()) && name;
  return {
    lines,
    files,
    log: Object.assign(write, { debug: write, info: write, warn: write, error: write }),
    landing: { save },
  };
}

describe("requests", () => {
  it("adds the path and the query to the base, as text", async () => {
    const { url, requests } = await localServer(() => ({ ok: true }));
    const api = client(() => `${url}/v1/`, { query: { key: "k" }, headers: { "X-Set": "1", "X-Unset": undefined } });
    expect(await api.json({}, "/a?b=1", { query: { q: "a&b=é #", none: undefined } })).toEqual({ ok: true });
    expect(requests[0].url.pathname).toBe("/v1/a");
    expect(Object.fromEntries(requests[0].url.searchParams)).toEqual({ b: "1", key: "k", q: "a&b=é #" });
    expect(requests[0].headers).toMatchObject({ accept: "application/json", "x-set": "1" });
    expect(requests[0].headers).not.toHaveProperty("x-unset");
  });

  it("posts forms and JSON, again on a retry", async () => {
    const { url } = await localServer(({ number, method, headers, body }, response) =>
      number % 2 ? response.writeHead(500).end() : [method, headers["content-type"], body],
    );
    const api = client(url);
    expect(await api.json({}, "/", { form: { a: "x y&", b: 2 } })).toEqual([
      "POST",
      "application/x-www-form-urlencoded",
      "a=x+y%26&b=2",
    ]);
    expect(await api.json({}, "/", { json: { a: [1] } })).toEqual(["POST", "application/json", '{"a":[1]}']);
  });

  it("decodes text by its charset, and refuses bytes that are not in it", async () => {
    const { url } = await localServer(({ url }, response) =>
      response
        .writeHead(200, { "content-type": `text/plain; charset=${url.pathname.slice(1)}` })
        .end(Buffer.from([0x93, 0xe9])),
    );
    expect(await client(url).text({}, "/windows-1252")).toBe("“é");
    await expect(client(url).text({}, "/utf-8")).rejects.toThrow("cannot be read as utf-8");
  });

  it("keeps each reply as it was sent, unless told not to", async () => {
    const { url } = await localServer(({ number }, response) => response.end(`[ ${number} ]`));
    const context = stepContext();
    await client(url).json(context, "/v1/things.json");
    await client(url).json(context, "/token", { keep: false });
    await client(url, { keep: false }).json(context, "/other");
    await client(url).json(context, "/v1/things.json");
    expect(Object.fromEntries(context.files)).toEqual({ "000001-things.json": "[ 1 ]", "000002-things.json": "[ 4 ]" });
  });

  it("refuses a reply past the size limit, also one that only unpacks past it", async () => {
    const { url, requests } = await localServer(({ url }, response) =>
      url.pathname === "/plain"
        ? response.end("x".repeat(5000))
        : response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync("x".repeat(5000))),
    );
    for (const path of ["/plain", "/packed"]) {
      await expect(client(url).text({}, path, { maxBytes: 4999 })).rejects.toThrow("more than 4999 bytes");
      expect(await client(url).text({}, path, { maxBytes: 5000 })).toHaveLength(5000);
    }
    expect(requests).toHaveLength(4);
  });

  it("names a wrong option or call", async () => {
    const { url, requests } = await localServer(() => []);
    expect(() => http({ baseUrl: url, retrys: 1 })).toThrow(/no option "retrys".*retries/);
    expect(() => http({ baseUrl: undefined })).toThrow("needs a baseUrl");
    expect(() => http({ baseUrl: url, timeout: "soon" })).toThrow("timeout cannot be");
    expect(() => http({ baseUrl: url, rateLimit: { requests: 0, per: "1s" } })).toThrow("1 or more");
    await expect(client(url).json("/a")).rejects.toThrow("context first");
    await expect(client(url).json({}, `${url}/a`)).rejects.toThrow("cannot be a whole address");
    await expect(client(url).json({}, "/", { form: {}, json: {} })).rejects.toThrow("not both");
    await expect(client("not an address").json({}, "/")).rejects.toThrow("baseUrl is not an http");
    expect(requests).toEqual([]);
  });
});

describe("retries", () => {
  it("gets past server errors, dropped connections, cut replies and error pages", async () => {
    const faults = [
      (response) => response.writeHead(503).end(),
      (response) => response.destroy(),
      (response) => void response.writeHead(200, { "content-length": 100 }).write("[1", () => response.destroy()),
      (response) => response.end("<html>"),
      (response) => response.writeHead(429).end(),
      () => [1],
    ];
    const { url } = await localServer(({ number }, response) => faults[number - 1](response));
    const context = stepContext();
    expect(await client(url).json(context, "/a")).toEqual([1]);
    expect(context.lines).toHaveLength(5);
    expect(context.lines[0]).toMatch(/^GET http:\S+\/a answered 503\. Trying again in .*\(1 of 5\)/);
  });

  it("doubles its waits, and gives up after the last try", async () => {
    const { url, requests } = await localServer((_, response) => response.writeHead(500).end("Out of\norder"));
    const error = await failure(client(url, { retries: 3, backoff: 20 }).json({}, "/a"));
    expect(error).toMatchObject({ code: "HTTP_FAILED", status: 500 });
    expect(error.message).toBe(`GET ${url}/a answered 500: Out of order. Gave up after 4 tries.`);
    expect(requests).toHaveLength(4);
    expect(requests[3].at - requests[2].at).toBeGreaterThanOrEqual(78);
  });

  it("does not repeat a request that was refused", async () => {
    const { url, requests } = await localServer((_, response) => response.writeHead(404).end());
    await expect(client(url).json({}, "/a")).rejects.toMatchObject({ status: 404 });
    expect(requests).toHaveLength(1);
  });

  it.each([
    ["sends nothing", () => {}],
    ["stalls in the body", (response) => void response.write("[")],
    [
      "drips for ever",
      async (response) => {
        while (!response.destroyed) await delay(5, response.write(" "));
      },
    ],
  ])("times out on a server that %s", async (_, behave) => {
    const { url } = await localServer((_, response) => behave(response));
    await expect(client(url, { timeout: 100, retries: 1 }).json({}, "/")).rejects.toThrow(
      "timed out after 0.1s. Gave up after 2",
    );
  });

  it.each([
    ["seconds", { "retry-after": "1" }],
    [
      "a date on the server's clock",
      { date: "Mon, 01 Jan 2001 00:00:00 GMT", "retry-after": "Mon, 01 Jan 2001 00:00:01 GMT" },
    ],
  ])("obeys Retry-After in %s, for every step of the client", async (_, headers) => {
    const { url, requests } = await localServer(({ number }, response) =>
      number > 1 ? [] : response.writeHead(429, headers).end(),
    );
    const api = client(url);
    const context = stepContext();
    const first = api.json(context, "/first");
    await vi.waitUntil(() => context.lines.length > 0, { timeout: 60_000 });
    await Promise.all([first, api.json({}, "/second")]);
    expect(Math.min(requests[1].at, requests[2].at) - requests[0].at).toBeGreaterThanOrEqual(995);
  });

  it("fails at once when asked to wait past maxWait", async () => {
    const { url } = await localServer((_, response) => response.writeHead(429, { "retry-after": "86400" }).end());
    await expect(client(url).json({}, "/")).rejects.toThrow("a wait of 86400s, and maxWait is 300s");
  });

  it("repeats a 202 without using up retries, but not for ever", async () => {
    const { url } = await localServer(({ number }, response) =>
      number === 4 ? [1] : response.writeHead(202).end("[]"),
    );
    expect(await client(url, { retries: 0 }).json({}, "/")).toEqual([1]);
    await expect(client(url, { maxWait: 50 }).json({}, "/")).rejects.toThrow("still answers 202");
  });

  it.each([
    ["a reply", () => {}],
    ["a retry", (response) => response.writeHead(503, { "retry-after": "290" }).end()],
  ])("stops on its signal while waiting for %s", async (_, behave) => {
    const { url, requests } = await localServer((_, response) => behave(response));
    const controller = new AbortController();
    const outcome = failure(client(url, { timeout: "1h" }).json({ signal: controller.signal }, "/"));
    await vi.waitUntil(() => requests.length > 0, { timeout: 60_000 });
    await delay(50);
    controller.abort(new Error("Stopped"));
    expect(await outcome).toBe(controller.signal.reason);
    expect(requests).toHaveLength(1);
  });

  it("shares one rate limit among its callers", async () => {
    const { url, requests } = await localServer(() => []);
    const api = client(url, { rateLimit: { requests: 2, per: 150 } });
    const started = performance.now();
    await Promise.all(Array.from({ length: 6 }, () => api.json({}, "/")));
    expect(requests[2].at - started).toBeGreaterThanOrEqual(150);
    expect(requests[4].at - started).toBeGreaterThanOrEqual(300);
  });
});

describe("secrets", () => {
  it("stay out of errors and logs, though the server repeats them", async () => {
    const { url } = await localServer(({ url, headers, body }, response) => {
      const login = Buffer.from(headers.authorization.slice(6), "base64");
      response
        .writeHead(500)
        .end(`echo ${url.pathname}${url.search} ${headers["x-app"]} ${headers.authorization} ${login} ${body}`);
    });
    const base = `${url.replace("//", "//user:hush%2F1@")}/hush-0123456789abcdef`;
    const api = client(base, { retries: 1, headers: { "X-App": "hush-2" }, query: { k: "hush 3/+" } });
    const context = stepContext();
    const error = await failure(
      api.json(context, "/a", { query: { api_key: "hush-4" }, json: { login: { password: 'hush"5' } } }),
    );
    expect(error.message).toContain("/a answered 500: echo");
    expect(context.lines).toHaveLength(1);
    expect(`${error.stack} ${error.cause} ${context.lines}`).not.toMatch(/hush|dXNlcj/);
  });

  it("stay out of the error for a header that cannot be sent", async () => {
    const { url } = await localServer(() => []);
    const error = await failure(client(url, { headers: { "X-Key": "hush\nhush" } }).json({}, "/"));
    expect(error.message).toContain('"X-Key"');
    expect(error.message).not.toContain("hush");
  });

  it("follow a redirect within the origin, but neither a redirect nor a link to another", async () => {
    const other = await localServer(({ url }) => (url.pathname === "/end" ? [1] : []));
    const home = await localServer(({ url }, response) => {
      if (url.pathname === "/paged") return response.writeHead(200, { link: `<${other.url}/2>; rel=next` }).end("[1]");
      return response.writeHead(307, { location: url.pathname === "/a" ? "/b" : `${other.url}/end` }).end();
    });
    const api = client(home.url, { headers: { "X-Key": "hush" }, query: { key: "hush" } });
    expect(await api.json({}, "/a", { headers: { "X-More": "hush" } })).toEqual([1]);
    for await (const page of api.pages({}, "/paged", { paging: { link: "header" } })) expect(page).toEqual([1]);
    await expect(api.json({}, "/a", { form: { password: "hush" } })).rejects.toThrow("not sent to another origin");
    expect(home.requests[1].headers["x-key"]).toBe("hush");
    expect(other.requests).toHaveLength(2);
    expect(JSON.stringify(other.requests)).not.toContain("hush");
  });

  it("ends a circle of redirects", async () => {
    const { url } = await localServer((_, response) => response.writeHead(302, { location: "/" }).end());
    await expect(client(url).json({}, "/")).rejects.toThrow("redirects more than 10 times");
  });
});

describe("downloads", () => {
  it("hands over bytes before the reply has ended, and starts again if it breaks off", async () => {
    let current: import("node:http").ServerResponse;
    const { url, requests } = await localServer((_, response) => {
      current = response;
      response.write("start ");
    });
    async function into(body, reply) {
      let text = "";
      for await (const chunk of body) {
        if (text === "") requests.length === 1 ? current.destroy() : current.end("end");
        text += Buffer.from(chunk);
      }
      return [reply.url.pathname, text];
    }
    expect(await client(url).download({}, "/file.zip", { into })).toEqual(["/file.zip", "start end"]);
    expect(requests).toHaveLength(2);
  });

  it("times out on silence, and passes on the reader's own error untried", async () => {
    const { url, requests } = await localServer((_, response) => void response.write("x"));
    const full = new Error("The disk is full");
    await expect(client(url).download({}, "/", { into: () => Promise.reject(full) })).rejects.toBe(full);
    expect(requests).toHaveLength(1);
    await expect(client(url, { timeout: 100, retries: 0 }).download({}, "/", { into: buffer })).rejects.toThrow(
      "timed out",
    );
  });
});
