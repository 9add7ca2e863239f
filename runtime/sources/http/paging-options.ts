import { expectOneOf, expectOptions, expectType, expectWhole, isRecord, refuse } from "../../define/validation.js";
import type { HttpRequest } from "./options.js";

export type InReply<Body, Value> = (body: Body, headers: Headers) => Value | null | undefined;

interface Placed {
  /** Where the field goes: by default in the query; `"body"` is the request's `form` or `json`. */
  readonly in?: "query" | "body";
}

interface Counted<Body> extends Placed {
  /** Where the count starts. By default 1 for `page`, and 0 for `offset`. */
  readonly first?: number;
  /** Finds the number of rows in all pages, so that no page past the last is asked for. */
  readonly total?: InReply<Body, string | number>;
}

/** `page`, `offset` and `cursor` each name the field that the service reads. In `json` it may be a path, as `variables.after`. */
export type Paging<Body> =
  | (Counted<Body> & {
      /** The field that takes the page's number. */
      readonly page: string;
    })
  | (Counted<Body> & {
      /** The field that takes the number of rows to skip. */
      readonly offset: string;
    })
  | (Placed & {
      /** The field that takes the cursor. */
      readonly cursor: string;
      /** Finds the next cursor in a reply. */
      readonly next: InReply<Body, string | number>;
    })
  | {
      /** Finds the next page's address in a reply. `"header"` takes it from the `Link` header. */
      readonly link: "header" | InReply<Body, string>;
    };

export interface PagedRequest<Row, Body> extends HttpRequest {
  /** How the next page is asked for. */
  readonly paging: Paging<Body>;
  /** Finds the rows in a reply, and may filter them. By default the reply is the array. */
  readonly rows?: (body: Body) => readonly Row[];
  /** More pages than this is an error. By default 100,000. */
  readonly maxPages?: number;
}

export const PAGING_OPTIONS = ["paging", "rows", "maxPages"];

const COUNTED = ["first", "in", "total"];
const OPTIONS_BY_KIND = { page: COUNTED, offset: COUNTED, cursor: ["next", "in"], link: [] };

export function expectPaging<Body>(paging: Paging<Body>, request: HttpRequest): void {
  const [kind, others] = Object.entries(OPTIONS_BY_KIND).find(([name]) => isRecord(paging) && name in paging) ?? [];
  if (!kind || !others) refuse('pages() needs paging with one of page, offset, cursor or link, as { page: "page" }.');
  expectOptions(paging, [kind, ...others], `paging by ${kind}`);
  if ("link" in paging) {
    if (typeof paging.link !== "function") expectOneOf(paging.link ?? null, ["header"], "paging's link");
    return;
  }
  if ("cursor" in paging && typeof paging.next !== "function") {
    refuse("paging by cursor needs next: a function that finds the next cursor in a reply.");
  }
  if ("first" in paging && paging.first !== undefined) expectWhole(paging.first, 0, "paging's first");
  if ("total" in paging) expectType(paging.total, "function", "paging's total");
  expectOneOf(paging.in, ["query", "body"], "paging's in");
  if (paging.in === "body" && !isRecord(request.form ?? request.json))
    refuse("paging in the body needs a form, or an object as json.");
}

function withMember(holder: unknown, [name, ...rest]: readonly string[], value: unknown): unknown {
  if (name === undefined) return value;
  const members = isRecord(holder) ? holder : {};
  return { ...members, [name]: withMember(members[name], rest, value) };
}

/** Some services have dots in their keys, so a name is a path only where the JSON shows that it is one. */
function isPathInto(json: Record<string, unknown>, name: string): boolean {
  const [first = ""] = name.split(".");
  if (Object.keys(json).some((key) => key.startsWith(`${first}.`))) return false;
  const isGraphQl = first === "variables" && typeof json.query === "string";
  return isGraphQl || isRecord(json[first]);
}

/** The request for one page. */
export function withField(request: HttpRequest, place: Placed["in"], name: string, value: unknown): HttpRequest {
  const json: Record<string, unknown> = isRecord(request.json) ? request.json : {};
  const path = isPathInto(json, name) ? name.split(".") : [name];
  const isInBody = place === undefined ? path.length > 1 : place === "body";
  const part = !isInBody ? "query" : request.form ? "form" : "json";
  return { ...request, [part]: withMember(request[part], part === "json" ? path : [name], value) };
}
