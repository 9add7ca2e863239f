import { BlockList, isIP } from "node:net";
import type { ProxyAgent } from "undici";

const agents = new Map<string, ProxyAgent>();

const variable = (name: string): string => process.env[name.toLowerCase()] || process.env[name] || "";
const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$|\.$/g, "");
const isLoopback = (url: URL): boolean => /^((.*\.)?localhost|127(\.\d+){3}|::1)$/.test(hostOf(url));

function isInRange(host: string, network: string, bits: string | undefined): boolean {
  const widest = isIP(network) === 4 ? 32 : 128;
  const prefix = Number(bits ?? widest);
  if (isIP(host) !== isIP(network) || prefix > widest) return false;
  const family = widest === 32 ? "ipv4" : "ipv6";
  const range = new BlockList();
  range.addSubnet(network, prefix, family);
  return range.check(host, family);
}

/** An entry of NO_PROXY is `*`, a domain with all under it, an address or a range. A domain or address may have a port. */
function isExempt(url: URL, entry: string): boolean {
  if (entry === "*") return true;
  const [, name = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
  const [, network = "", bits] = /^\[?(.*?)\]?(?:\/(\d+))?$/.exec(name) ?? [];
  if (isIP(network)) return isInRange(hostOf(url), network, bits);
  return `.${hostOf(url)}`.endsWith(`.${name.replace(/^\*?\.|\.$/g, "")}`);
}

function proxyFor(url: URL): URL | undefined {
  const name = url.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  const value = variable(name).trim();
  const exemptions =
    variable("NO_PROXY")
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  if (!value || exemptions.some((entry) => isExempt(url, entry))) return undefined;
  const address = value.includes("://") ? value : `http://${value}`;
  const proxy = /^https?:/i.test(address) && URL.canParse(address) ? new URL(address) : undefined;
  // A proxy on another machine cannot reach this one's loopback.
  if (isLoopback(url) && !(proxy && isLoopback(proxy))) return undefined;
  if (!proxy) throw new ProxySettingError(`${name} is not an http:// or https:// address`);
  return proxy;
}

/** Its message leaves out the variable's value, which may hold a password. */
export class ProxySettingError extends Error {}

function rootCause(error: unknown): unknown {
  return error instanceof Error && error.cause instanceof Error ? rootCause(error.cause) : error;
}

/** `fetch`, through the proxy that the environment names for that address. It must not be left to follow redirects. */
export async function fetchByProxy(
  address: URL | string,
  request: RequestInit & { readonly redirect: "manual" | "error" },
): Promise<Response> {
  const proxy = proxyFor(new URL(address));
  if (!proxy) return fetch(address, request);
  // Its own fetch, since the one in Node may be of a version that does not fit its agents.
  const undici = await import("undici");
  // Plain HTTP is forwarded, because most proxies open tunnels only to port 443.
  const dispatcher = agents.get(proxy.href) ?? new undici.ProxyAgent({ uri: proxy.href, proxyTunnel: false });
  agents.set(proxy.href, dispatcher);
  const headers = [...new Headers(request.headers)];
  try {
    return (await undici.fetch(address, { ...(request as object), headers, dispatcher })) as unknown as Response;
  } catch (error) {
    if (request.signal?.aborted) throw error;
    const { message, code } = rootCause(error) as NodeJS.ErrnoException;
    // fetch turns a 407 into an error with no words.
    const reason = message || code || "it asks for a user and password, or refuses those given";
    throw new Error(`through the proxy at ${proxy.host}: ${reason}`);
  }
}
