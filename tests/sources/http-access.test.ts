import { once } from "node:events";
import { createServer } from "node:http";
import { bronze, http, t } from "medallion";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { filesAt, namesAt, openLake } from "../support/lake.js";
import { localServer } from "../support/local-server.js";

/** Takes only the token that `valid` gives, and repeats any other in its refusal. */
const service = (valid) =>
  localServer(({ headers: { authorization } }, response) =>
    authorization === `Bearer ${valid()}` ? [{ id: 1 }] : response.writeHead(401).end(`bad ${authorization}`),
  );

describe("a headers function", () => {
  it("is asked once for requests that share it, and once more after their 401s", async () => {
    let [valid, asked] = [1, 0];
    const { url } = await service(() => `token-${valid}`);
    const api = http({ baseUrl: url, retries: 0, headers: async () => ({ authorization: `Bearer token-${++asked}` }) });
    const three = () => Promise.all([1, 2, 3].map(() => api.json({}, "/")));
    await three();
    valid = 2;
    await three();
    expect(asked).toBe(2);
    valid = 0;
    await expect(api.json({}, "/")).rejects.toThrow(/answered 401: bad \*\*\*\. New credentials were refused too/);
    expect(asked).toBe(3);
  });

  it("is asked again after it has failed, and may belong to one request", async () => {
    const api = http({ baseUrl: (await service(() => "good")).url });
    const headers = vi
      .fn()
      .mockRejectedValueOnce(new Error("no vault"))
      .mockReturnValue({ authorization: "Bearer good" });
    await expect(api.json({}, "/", { headers })).rejects.toThrow("The headers function failed: no vault");
    expect(await api.json({}, "/", { headers })).toEqual([{ id: 1 }]);
    expect(() => http({ baseUrl: "", query: () => ({}) })).toThrow("query has to be an object");
  });
});

describe("oauth", () => {
  const client = { clientId: "shop", clientSecret: "hunter 22" };

  it("by client credentials renews a refused token, and leaves no secret in the lake", async () => {
    const tokens = await localServer(({ number }) => ({ access_token: `hunter-access-${number}` }));
    const api = http({
      baseUrl: (await service(() => "hunter-access-2")).url,
      oauth: { ...client, tokenUrl: `${tokens.url}/token`, scope: "a b" },
    });
    const lake = await openLake([bronze("a", { columns: { id: t.int() }, run: (context) => api.json(context, "/") })]);
    expect((await lake.materialize()).status).toBe("succeeded");
    expect(tokens.requests[0]).toMatchObject({
      body: "grant_type=client_credentials&scope=a+b",
      headers: { authorization: `Basic ${btoa("shop:hunter+22")}` },
    });
    const names = await namesAt(lake.path);
    expect(names.filter((name) => name.startsWith("landing"))).toHaveLength(1);
    for (const name of names) expect(await filesAt(lake.path).read(name)).not.toContain("hunter");
  });

  it("follows a refresh token that rotates, renews before expiry, and finds where the secret goes", async () => {
    let issued = 0;
    const tokens = await localServer(({ body }, response) => {
      const form = new URLSearchParams(body);
      if (!form.has("client_secret") || form.get("refresh_token") !== `refresh-${issued}`)
        return response.writeHead(400).end();
      issued++;
      return { access_token: `access-${issued}`, refresh_token: `refresh-${issued}`, expires_in: 0.000001 };
    });
    const { url, requests } = await service(() => `access-${issued}`);
    const stored = [];
    const oauth = {
      ...client,
      tokenUrl: tokens.url,
      refreshToken: "refresh-0",
      onRefreshToken: (token) => stored.push(token),
    };
    const api = http({ baseUrl: url, oauth });
    await api.json({}, "/");
    await api.json({}, "/");
    expect([stored, requests.length, tokens.requests.length]).toEqual([["refresh-1", "refresh-2"], 2, 3]);
  });

  it("reports a refusal without the secret, and a value that is not set", async () => {
    const { url } = await localServer(({ body }, response) => response.writeHead(401).end(`invalid_client ${body}`));
    const ask = (oauth) => http({ baseUrl: url, oauth: { ...client, tokenUrl: url, ...oauth } }).json({}, "/");
    const { message } = await ask({}).catch((error) => error);
    expect(message).toContain("invalid_client");
    expect(message).not.toContain("hunter");
    await expect(ask({ refreshToken: undefined })).rejects.toThrow("refreshToken is not set");
  });
});

it("a 403 is tried again only if it has Retry-After", async () => {
  const { url } = await localServer(({ number }, response) =>
    number === 2 ? "ok" : response.writeHead(403, number === 1 ? { "retry-after": "0" } : {}).end(),
  );
  const api = http({ baseUrl: url, backoff: 1 });
  expect(await api.json({}, "/")).toBe("ok");
  await expect(api.json({}, "/")).rejects.toThrow(/answered 403\.$/);
});

describe("a proxy", () => {
  afterEach(() => vi.unstubAllEnvs());

  function setProxy(name, address, exempt = "") {
    for (const lower of ["http_proxy", "https_proxy", "no_proxy"]) vi.stubEnv(lower, "");
    vi.stubEnv(name, address);
    vi.stubEnv("NO_PROXY", exempt);
  }

  it("in HTTP_PROXY is given the request and its own password, unless NO_PROXY names the host", async () => {
    const [proxy, target] = [await localServer(() => "proxied"), await localServer(() => "direct")];
    const ask = (exempt) => {
      setProxy("HTTP_PROXY", proxy.url.replace("//", "//me:hunter22@"), exempt);
      return http({ baseUrl: target.url }).json({}, "/rows", { json: [1] });
    };
    for (const exempt of ["", "127.0.0.1:1", "10.0.0.0/8"]) expect(await ask(exempt)).toBe("proxied");
    for (const exempt of ["*", "other, 127.0.0.1", "127.0.0.0/8", new URL(target.url).host])
      expect(await ask(exempt)).toBe("direct");
    expect(proxy.requests[0].url.href).toBe(`${target.url}/rows`);
    expect(proxy.requests[0]).toMatchObject({
      body: "[1]",
      headers: { "proxy-authorization": `Basic ${btoa("me:hunter22")}` },
    });
  });

  it("in HTTPS_PROXY is asked for a tunnel, and its refusal is reported without the password", async () => {
    const tunnels = [];
    const proxy = createServer().on("connect", ({ url }, socket) => {
      tunnels.push(url);
      socket.end("HTTP/1.1 407 No\r\n\r\n");
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void proxy.close());
    const { host } = new URL((await localServer(() => [])).url);
    setProxy("HTTPS_PROXY", `me:hunter22@127.0.0.1:${proxy.address().port}`);
    const { message } = await http({ baseUrl: `https://${host}`, retries: 0 })
      .json({}, "/")
      .catch((error) => error);
    expect(tunnels).toEqual([host]);
    expect(message).toMatch(/through the proxy at 127\.0\.0\.1:\d+: .*407/);
    expect(message).not.toContain("hunter");
  });
});
