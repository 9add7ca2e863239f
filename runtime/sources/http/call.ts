import { unescape as percentDecoded } from "node:querystring";
import { stringify } from "lossless-json";
import { type Fields, HttpError, type HttpOptions, type HttpRequest } from "./options.js";
import { Secrets } from "./secrets.js";

/** One request, ready to be sent as often as it takes. */
export interface Call {
  readonly method: string;
  readonly url: URL;
  /** For `url`'s origin. */
  readonly headers: Headers;
  /** For any other. */
  readonly publicHeaders: Headers;
  readonly body: string | undefined;
  /** How messages name it: with no query, and without the path of the base. */
  readonly label: string;
  readonly secrets: Secrets;
}

export interface CallDetails {
  readonly accept: string;
  /** Added to the label. */
  readonly note?: string;
  /** An address that a reply gave, to ask in place of the path. */
  readonly link?: URL | undefined;
}

const entriesOf = (fields: Fields = {}): [string, string][] =>
  Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));

/** The address itself stays out of the message, since it may hold a secret. */
export function webAddress(text: string, what: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  throw new HttpError(`${what} is not an http:// or https:// address.`);
}

function setHeaders(headers: Headers, fields: Fields | undefined): void {
  for (const [name, value] of entriesOf(fields)) {
    try {
      headers.set(name, value);
    } catch {
      // The platform's own message quotes the value.
      throw new HttpError(
        `The header ${JSON.stringify(name)} holds a character that cannot be sent, such as a line break.`,
      );
    }
  }
}

export function addressOf(base: URL, path: string): URL {
  const url = new URL(base);
  const [pathname = "", ...query] = path.split("?");
  if (pathname !== "") url.pathname = `${base.pathname.replace(/\/$/, "")}/${pathname.replace(/^\//, "")}`;
  for (const [name, value] of new URLSearchParams(query.join("?"))) url.searchParams.append(name, value);
  return url;
}

function bodyOf({ form, json }: HttpRequest): { type: string; text: string } | undefined {
  if (form) return { type: "application/x-www-form-urlencoded", text: new URLSearchParams(entriesOf(form)).toString() };
  return json === undefined ? undefined : { type: "application/json", text: stringify(json) ?? "null" };
}

/** `given` are the headers of the client and of the request, with any function among them already asked. */
export function prepareCall(
  client: HttpOptions,
  path: string,
  request: HttpRequest,
  details: CallDetails,
  given: readonly (Fields | undefined)[],
): Call {
  const base = webAddress(typeof client.baseUrl === "function" ? client.baseUrl() : client.baseUrl, "baseUrl");
  if (/^https?:\/\//i.test(path)) throw new HttpError("A path is added to baseUrl, so it cannot be a whole address.");
  const url = details.link ? new URL(details.link) : addressOf(base, path);
  const trusted = url.origin === base.origin;
  const body = bodyOf(request);

  const publicHeaders = new Headers({ accept: details.accept, "user-agent": "medallion" });
  const headers = new Headers(publicHeaders);
  if (body) headers.set("content-type", body.type);
  if (base.username || base.password) {
    headers.set(
      "authorization",
      `Basic ${Buffer.from(percentDecoded(`${base.username}:${base.password}`)).toString("base64")}`,
    );
  }
  for (const fields of given) setHeaders(headers, fields);
  url.username = "";
  url.password = "";

  const clientQuery = [...base.searchParams, ...entriesOf(client.query)];
  for (const [name, value] of trusted ? clientQuery : []) {
    if (!url.searchParams.has(name)) url.searchParams.set(name, value);
  }
  // A link already carries the query that it needs.
  for (const [name, value] of details.link ? [] : entriesOf(request.query)) url.searchParams.set(name, value);

  const secrets = new Secrets();
  secrets.addHeaders(headers);
  for (const [, value] of clientQuery) secrets.add(value);
  for (const segment of base.pathname.split("/")) if (segment.length >= 16) secrets.add(segment);
  secrets.addNamed([Object.fromEntries(url.searchParams), request.form, request.json]);

  const method = request.method ?? (body ? "POST" : "GET");
  const shownPath = `${base.pathname === "/" ? "" : "/..."}/${path.replace(/^\/|\?.*/gs, "")}`;
  const label = secrets.hideIn(`${method} ${base.origin}${shownPath}${details.note ? ` (${details.note})` : ""}`);
  if (!trusted && body)
    throw new HttpError(`${label} links to ${url.origin}, and a body is not sent to another origin.`);
  return { method, url, headers: trusted ? headers : publicHeaders, publicHeaders, body: body?.text, label, secrets };
}
