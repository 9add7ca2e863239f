import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import { BlockList, isIP } from "node:net";
import type { FastifyRequest } from "fastify";
import { declareSecret, MedallionError } from "../../runtime/api/internal.js";
import type { Role } from "../api/index.js";

declare module "fastify" {
  interface FastifyContextConfig {
    /** Who may call a route of Medallion's. `public` is for what holds no data, and any site may link to it. */
    medallionAccess?: Role | "signed-out" | "public";
  }
}

export interface User {
  readonly name: string;
  readonly role: Role;
}

interface Token extends User {
  readonly secret: string;
}

const LOCAL_USER: User = { name: "local", role: "operator" };
const SESSION_SECONDS = 14 * 86_400;

const loopback = new BlockList();
loopback.addSubnet("127.0.0.0", 8);
loopback.addAddress("::1", "ipv6");

export function isLoopback(host: string): boolean {
  const address = host.replace(/^\[(.*)\]$/, "$1");
  const family = isIP(address);
  return family === 0 ? /^localhost$/i.test(host) : loopback.check(address, family === 6 ? "ipv6" : "ipv4");
}

/** No message repeats any part of an entry: in a malformed one, any part may be the secret. */
function parseTokens(text: string): Token[] {
  const tokens: Token[] = [];
  for (const entry of text.split(",").filter((each) => each.trim() !== "")) {
    const [, name, role, secret] = /^([^:]+):(viewer|operator):(\S+)$/.exec(entry.trim()) ?? [];
    const what = `Entry ${tokens.length + 1} of MEDALLION_TOKENS`;
    if (!name || !secret) {
      const message = `${what} has to be name:role:secret, with the role viewer or operator, and no space in the secret.`;
      throw new MedallionError("CONFIG_INVALID", message);
    }
    if (tokens.some((token) => token.secret === secret)) {
      throw new MedallionError("CONFIG_INVALID", `${what} has the secret of an earlier one. Give each its own.`);
    }
    declareSecret(secret);
    tokens.push({ name, role: role as Role, secret });
  }
  return tokens;
}

const sha256 = (text: string): Buffer => createHash("sha256").update(text).digest();
const isSame = (a: string, b: string): boolean => timingSafeEqual(sha256(a), sha256(b));

/** Stands for a token until a time. It holds no secret, any server can check it, and it dies with the token. */
function sessionOf({ name, secret }: Token, expires: number): string {
  return `${expires}.${createHmac("sha256", secret).update(`${name}:${expires}`).digest("base64url")}`;
}

function isCrossOrigin({ headers, host }: FastifyRequest): boolean {
  // A browser's own word holds behind a proxy that rewrites Host. No page can forge it.
  const site = headers["sec-fetch-site"];
  if (site !== undefined) return site !== "same-origin" && site !== "none";
  const { origin } = headers;
  return origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === host.toLowerCase());
}

/** Decides who is asking, and whether they may. */
export class Access {
  readonly #tokens: readonly Token[];
  readonly #cookieName: string;
  readonly #cookiePath: string;

  /** Cookies ignore ports, so `lake` keeps those of two servers on one machine apart. */
  constructor(tokens: string, lake: string, prefix: string) {
    this.#tokens = parseTokens(tokens);
    this.#cookieName = `medallion_${sha256(lake).toString("hex").slice(0, 8)}`;
    this.#cookiePath = prefix || "/";
  }

  get signInRequired(): boolean {
    return this.#tokens.length > 0;
  }

  #tokenFor(secret: string): Token | undefined {
    return this.#tokens.find((token) => isSame(token.secret, secret));
  }

  userOf({ headers }: FastifyRequest): User | undefined {
    if (!this.signInRequired) return LOCAL_USER;
    const bearer = /^Bearer +(\S+)$/i.exec(headers.authorization ?? "")?.[1];
    if (bearer !== undefined) return this.#tokenFor(bearer);
    const cookie = new RegExp(`(?:^|; *)${this.#cookieName}=((\\d+)\\.[\\w-]+)`).exec(headers.cookie ?? "");
    const [, session = "", expires] = cookie ?? [];
    if (!(Number(expires) > Date.now())) return undefined;
    return this.#tokens.find((token) => isSame(sessionOf(token, Number(expires)), session));
  }

  /** For a route that has already been let through. */
  nameOf(request: FastifyRequest): string {
    return (this.userOf(request) as User).name;
  }

  #cookie({ protocol, headers }: FastifyRequest, value: string, seconds: number): string {
    const secure = protocol === "https" || headers.origin?.startsWith("https:") ? "; Secure" : "";
    return `${this.#cookieName}=${value}; Path=${this.#cookiePath}; Max-Age=${seconds}; HttpOnly; SameSite=Strict${secure}`;
  }

  signIn(request: FastifyRequest, secret: string): { user: User; cookie: string } {
    const token = this.#tokenFor(secret.trim());
    if (!token) throw new MedallionError("UNAUTHENTICATED", "That token is not one of this server's.");
    const session = sessionOf(token, Date.now() + SESSION_SECONDS * 1000);
    return { user: token, cookie: this.#cookie(request, session, SESSION_SECONDS) };
  }

  signOutCookie(request: FastifyRequest): string {
    return this.#cookie(request, "", 0);
  }

  /** Throws unless the request may go on. */
  admit(request: FastifyRequest): void {
    const reads = request.method === "GET" || request.method === "HEAD";
    const needs = request.routeOptions.config.medallionAccess ?? (reads ? "viewer" : "operator");
    // Another name that resolves to this machine would make another site's page our own origin.
    const names = [(request.headers.host ?? "").replace(/:\d+$/, ""), request.hostname, request.ip ?? ""];
    if (!this.signInRequired && !names.every(isLoopback)) {
      const message = "Without tokens, this server answers only this machine, as localhost. Set MEDALLION_TOKENS.";
      throw new MedallionError("FORBIDDEN", message);
    }
    if (needs === "public") return;
    if (isCrossOrigin(request)) throw new MedallionError("FORBIDDEN", "A page of another origin cannot use this API.");
    if (needs === "signed-out") return;
    const user = this.userOf(request);
    if (!user) throw new MedallionError("UNAUTHENTICATED", "Sign in, or send a token in the Authorization header.");
    if (needs === "operator" && user.role !== "operator") {
      throw new MedallionError("FORBIDDEN", `${user.name} is a viewer, and this takes an operator.`);
    }
  }
}
