import { expectOneOf, expectOptions, expectWhole, isRecord, refuse } from "../../define/validation.js";
import { webAddress } from "./call.js";
import { HttpError, type HttpRequest, type ReplyHead } from "./options.js";

type Next<Body, Value> = (body: Body, headers: Headers) => Value | null | undefined;

interface Placed {
  /** Where the field goes: by default in the query; `"body"` is the request's `form` or `json`. */
  readonly in?: "query" | "body";
}

/** `page`, `offset` and `cursor` each name the field that the service reads. */
export type Paging<Body> =
  | (Placed & { readonly page: string; readonly first?: number })
  | (Placed & { readonly offset: string; readonly first?: number })
  | (Placed & { readonly cursor: string; readonly next: Next<Body, string | number> })
  | { readonly link: "header" | Next<Body, string> };

export interface PagedRequest<Row, Body> extends HttpRequest {
  readonly paging: Paging<Body>;
  /** Finds the rows in a reply. By default the reply is the array. */
  readonly rows?: (body: Body) => readonly Row[];
  /** More pages than this is an error. By default 100,000. */
  readonly maxPages?: number;
}

export const PAGING_OPTIONS = ["paging", "rows", "maxPages"];

export type FetchPage<Body> = (
  request: HttpRequest,
  note: string,
  link: URL | undefined,
) => Promise<{ body: Body; reply: ReplyHead; label: string }>;

/** Equal pages can be honest when rows repeat and pages are small, but not this many. */
const MOST_EQUAL_PAGES = 10;

const OPTIONS_BY_KIND = { page: ["first", "in"], offset: ["first", "in"], cursor: ["next", "in"], link: [] };

function expectPaging<Body>(paging: Paging<Body>, request: HttpRequest): void {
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
  expectOneOf(paging.in, ["query", "body"], "paging's in");
  if (paging.in === "body" && !isRecord(request.form ?? request.json))
    refuse("paging in the body needs a form, or an object as json.");
}

function withField(request: HttpRequest, place: Placed["in"], name: string, value: string | number): HttpRequest {
  const part = place !== "body" ? "query" : request.form ? "form" : "json";
  return { ...request, [part]: { ...(request[part] as object), [name]: value } };
}

function nextInLinkHeader(headers: Headers): string | undefined {
  for (const [, address, parameters = ""] of (headers.get("link") ?? "").matchAll(/<([^>]*)>([^<]*)/g)) {
    const [, quoted, bare] = /;\s*rel\s*=\s*(?:"([^"]*)"|([^\s;,]+))/i.exec(parameters) ?? [];
    if ((quoted ?? bare)?.toLowerCase().split(/\s+/).includes("next")) return address;
  }
  return undefined;
}

export async function* walkPages<Row, Body>(
  { paging, rows: rowsIn, maxPages = 100_000, ...request }: PagedRequest<Row, Body>,
  fetchPage: FetchPage<Body>,
): AsyncGenerator<Row[], void> {
  expectPaging(paging, request);
  expectWhole(maxPages, 1, "maxPages");
  const field =
    "page" in paging ? paging.page : "offset" in paging ? paging.offset : "cursor" in paging ? paging.cursor : "";
  const counted = "page" in paging || "offset" in paging;
  let position: string | number | undefined = counted ? (paging.first ?? ("page" in paging ? 1 : 0)) : undefined;
  let link: URL | undefined;
  const visited = new Set<string>();
  let outline = "";
  let equalPages = 0;

  for (let number = 1; ; number++) {
    const placed =
      position === undefined || "link" in paging ? request : withField(request, paging.in, field, position);
    const { body, reply, label } = await fetchPage(placed, `page ${number}`, link);
    const rows: unknown = rowsIn ? rowsIn(body) : body;
    if (!Array.isArray(rows)) {
      throw new HttpError(
        `${label} gave no array of rows. If they lie inside the reply, say where with rows.`,
        reply.status,
      );
    }
    // A short page is not taken for the last, since a service may give fewer rows than it was asked for.
    if (counted && rows.length === 0) return;
    if (number > maxPages) throw new HttpError(`${label} is past maxPages. Raise it, if there really are so many.`);

    if (rows.length > 0) {
      const previous = outline;
      outline = JSON.stringify([rows.length, rows[0], rows.at(-1)]);
      equalPages = outline === previous ? equalPages + 1 : 1;
      if (equalPages >= MOST_EQUAL_PAGES) {
        throw new HttpError(
          `${label} is the same as the ${MOST_EQUAL_PAGES - 1} pages before it. Check that the service pages this way.`,
        );
      }
    }

    let last = false;
    if (counted) position = Number(position) + ("page" in paging ? 1 : rows.length);
    else {
      const find = "cursor" in paging ? paging.next : paging.link;
      const next = find === "header" ? nextInLinkHeader(reply.headers) : find(body, reply.headers);
      if (next === undefined || next === null || next === "") last = true;
      else if (visited.has(String(next)))
        throw new HttpError(`${label} leads back to an earlier page, so paging would never end.`);
      else if ("cursor" in paging) position = next;
      else link = webAddress(String(next), `The next link of ${label}`, reply.url);
      visited.add(String(next));
    }
    if (rows.length > 0) yield rows;
    if (last) return;
  }
}
