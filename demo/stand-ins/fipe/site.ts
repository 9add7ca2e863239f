// FIPE's site: its page, its endpoints, and the ways in which it can be told to misbehave.
import { readFile } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { json, type Reply, serve } from "../server.js";
import type { Catalogue } from "./catalogue.js";
import { endpoints, type Fields, INVALID, NOT_FOUND, REQUIRED_FIELDS } from "./endpoints.js";

export const FAULTS = ["slow", "out-of-order", "previous-reply", "429", "500", "hang"] as const;

/**
 * `out-of-order` holds a reply until a later one has left, or for half a second. `previous-reply` answers a search with
 * the vehicle before, which is what a late reply looks like. The last three are faults that no retry mends.
 */
export type Fault = (typeof FAULTS)[number] | "403" | "invalid" | "not-found";

/** It is read at each request, so it can be changed while the site runs. */
export interface Behaviour {
  /** Sees each request to an endpoint, which waits for it. */
  fault?(endpoint: string, fields: Fields): Fault | undefined | Promise<Fault | undefined>;
  /** Changes the markup: each key is replaced by its value, in the page and in its script. */
  rename?: Readonly<Record<string, string>>;
  /** Milliseconds for which the page goes on showing the last result after a new one has come. */
  drawAfter?: number;
  /** Whether a search leaves only that year's models in the list, until the form is cleared. */
  narrowsModels?: boolean;
}

const FILES = new Map([
  ["/", ["index.html", "text/html"]],
  ["/form.js", ["form.js", "text/javascript"]],
  ["/chosen.js", ["chosen.js", "text/javascript"]],
]);

const html = (status: number, title: string): Reply => ({
  status,
  headers: { "content-type": "text/html; charset=utf-8" },
  body: `<!doctype html><title>${title}</title><h1>${title}</h1>`,
});

const REFUSALS: Partial<Record<Fault, Reply>> = {
  403: html(403, "Forbidden"),
  429: html(429, "Too many requests"),
  500: html(500, "Server error"),
  invalid: json(INVALID),
  "not-found": json(NOT_FOUND),
};

async function fieldsOf(request: IncomingMessage): Promise<Fields> {
  const body = await text(request);
  if (!request.headers["content-type"]?.includes("json")) return Object.fromEntries(new URLSearchParams(body));
  return Object.fromEntries(Object.entries(JSON.parse(body || "{}")).map(([name, value]) => [name, String(value)]));
}

async function pageFile([name, type]: string[], { rename = {}, drawAfter, narrowsModels }: Behaviour): Promise<Reply> {
  let body = await readFile(new URL(`page/${name}`, import.meta.url), "utf8");
  body = body.replace("<body>", `<body data-behaviour='${JSON.stringify({ drawAfter, narrowsModels })}'>`);
  for (const [before, after] of Object.entries(rename)) body = body.replaceAll(before, after);
  return { headers: { "content-type": `${type}; charset=utf-8` }, body };
}

export async function serveSite(catalogue: Catalogue, behaviour: Behaviour = {}): ReturnType<typeof serve> {
  const answer = endpoints(catalogue);
  const held: (() => void)[] = [];
  let previousPrice: Reply | undefined;

  return serve(async ({ pathname }, request) => {
    const file = FILES.get(pathname);
    if (file) return pageFile(file, behaviour);
    const endpoint = pathname.replace("/api/veiculos/", "");
    if (request.method !== "POST" || !REQUIRED_FIELDS.has(endpoint)) return html(404, "Not found");

    const fields = await fieldsOf(request);
    const fault = await behaviour.fault?.(endpoint, fields);
    const refusal = fault && REFUSALS[fault];
    if (refusal) return refusal;
    if (fault === "hang") return new Promise<never>(() => {});
    if (fault === "slow") await delay(250);
    if (fault === "out-of-order") await Promise.race([new Promise<void>((go) => held.push(go)), delay(500)]);
    else for (const go of held.splice(0)) setImmediate(go);

    const value = await answer(endpoint, fields);
    if (!Object.hasOwn(value as object, "Valor")) return json(value);
    if (fault !== "previous-reply" || !previousPrice) previousPrice = json(value);
    return previousPrice;
  });
}
