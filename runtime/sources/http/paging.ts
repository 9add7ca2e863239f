import { LosslessNumber } from "lossless-json";
import { isLongNumber } from "../../define/number-text.js";
import { expectWhole } from "../../define/validation.js";
import { webAddress } from "./call.js";
import type { ExactJson } from "./exact-json.js";
import { HttpError, type HttpRequest, type ReplyHead } from "./options.js";
import { expectPaging, type InReply, type PagedRequest, withField } from "./paging-options.js";
import { pageReader } from "./sent-rows.js";

export const NO_CONTENT = 204;

interface Fetched<Body> extends ExactJson<Body> {
  readonly reply: ReplyHead;
  readonly label: string;
}

export type FetchPage<Body> = (request: HttpRequest, note: string, link: URL | undefined) => Promise<Fetched<Body>>;

type Position = string | number | LosslessNumber;

/** Equal pages can be honest when rows repeat and pages are small, but not this many. */
const MOST_EQUAL_PAGES = 10;

function nextInLinkHeader(headers: Headers): string | undefined {
  for (const [, address, parameters = ""] of (headers.get("link") ?? "").matchAll(/<([^>]*)>([^<]*)/g)) {
    const [, quoted, bare] = /;\s*rel\s*=\s*(?:"([^"]*)"|([^\s;,]+))/i.exec(parameters) ?? [];
    if ((quoted ?? bare)?.toLowerCase().split(/\s+/).includes("next")) return address;
  }
  return undefined;
}

/** Undefined if the reply does not have it. A 204 has only headers, and a function that looks in its body finds nothing. */
function findIn<Body, Value>({ body, reply }: Fetched<Body>, find: InReply<Body, Value>): Value | undefined {
  try {
    const found = find(body, reply.headers);
    return found === null || found === "" ? undefined : found;
  } catch (error) {
    if (reply.status === NO_CONTENT && error instanceof TypeError) return undefined;
    throw error;
  }
}

/** A long number arrives as text. Looking for it again among the rounded numbers tells it from a string of digits. */
function asSent<Body>(cursor: string | number, page: Fetched<Body>, find: InReply<Body, string | number>): Position {
  if (page.rounded === undefined || !isLongNumber(cursor)) return cursor;
  try {
    return typeof find(page.rounded, page.reply.headers) === "number" ? new LosslessNumber(cursor) : cursor;
  } catch {
    // The function treats the value as text.
    return cursor;
  }
}

/** Gives a function that tells, page by page, whether all the rows that the service stated have come. */
function totalCounter<Body>(find: InReply<Body, string | number>): (page: Fetched<Body>, sent: number) => boolean {
  let total: number | undefined;
  let received = 0;
  return (page, sent) => {
    // Some services state it only on the first page.
    const stated = findIn(page, find) ?? total ?? (sent === 0 ? 0 : undefined);
    if (!/^\d+$/.test(String(stated)))
      throw new HttpError(`${page.label} gave no whole number as its total. Check paging's total.`);
    total = Number(stated);
    received += sent;
    if (received > total || (sent === 0 && received < total)) {
      throw new HttpError(
        `${page.label} ${sent === 0 ? "is empty after" : "makes"} ${received} rows, and the total is ${total}. ` +
          "paging's total has to count rows, not pages. If it does, they changed meanwhile: run it again.",
      );
    }
    return received === total;
  };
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
  const reachesTotal = counted && paging.total ? totalCounter(paging.total) : undefined;
  const readPage = pageReader(rowsIn);
  let position: Position | undefined = counted ? (paging.first ?? ("page" in paging ? 1 : 0)) : undefined;
  let link: URL | undefined;
  const visited = new Set<string>();
  let outline = "";
  let equalPages = 0;

  for (let number = 1; ; number++) {
    const placed =
      position === undefined || "link" in paging ? request : withField(request, paging.in, field, position);
    const page = await fetchPage(placed, `page ${number}`, link);
    const { body, reply, label } = page;
    const { rows, sent: found } = reply.status === NO_CONTENT ? { rows: [], sent: [] } : readPage(body);
    if (!Array.isArray(rows)) {
      throw new HttpError(
        `${label} gave no array of rows. If they lie inside the reply, say where with rows.`,
        reply.status,
      );
    }
    if (!found && counted && ("offset" in paging || reachesTotal || rows.length === 0)) {
      throw new HttpError(
        `${label} has several lists that rows reads, so it is not known how many rows the service sent. ` +
          "Have rows give the paged list as it is, and filter or join its rows afterwards.",
      );
    }
    const sent = found ?? rows;
    let last = reachesTotal?.(page, sent.length) ?? false;
    // A short page is not taken for the last, since a service may give fewer rows than it was asked for.
    if (counted && sent.length === 0 && rows.length === 0) return;
    if (number > maxPages) throw new HttpError(`${label} is past maxPages. Raise it, if there really are so many.`);

    if (sent.length + rows.length > 0) {
      const previous = outline;
      outline = JSON.stringify([sent.length, sent[0], sent.at(-1)]);
      equalPages = outline === previous ? equalPages + 1 : 1;
      if (equalPages >= MOST_EQUAL_PAGES) {
        throw new HttpError(
          `${label} is the same as the ${MOST_EQUAL_PAGES - 1} pages before it. Check that the service pages this way.`,
        );
      }
    }

    if (counted) position = Number(position) + ("page" in paging ? 1 : sent.length);
    else {
      const find = "cursor" in paging ? paging.next : paging.link;
      const next = findIn(page, find === "header" ? () => nextInLinkHeader(reply.headers) : find);
      if (next === undefined) last = true;
      else if (visited.has(String(next)))
        throw new HttpError(`${label} leads back to an earlier page, so paging would never end.`);
      else if ("cursor" in paging) position = asSent(next, page, paging.next);
      else link = webAddress(String(next), `The next link of ${label}`, reply.url);
      visited.add(String(next));
    }
    if (rows.length > 0) yield rows;
    if (last) return;
  }
}
