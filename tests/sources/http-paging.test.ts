import { http } from "medallion";
import { describe, expect, it } from "vitest";
import { localServer } from "../support/local-server.js";

const ROWS = [1, 2, 3, 4, 5, 6, 7];

async function allRows(answer, request) {
  const { url } = await localServer((seen, response) =>
    answer(Object.fromEntries(seen.url.searchParams), response, seen),
  );
  const rows = [];
  for await (const page of http({ baseUrl: url, backoff: 1, retries: 1 }).pages({}, "/rows", request))
    rows.push(...page);
  return rows;
}

describe("paging", () => {
  it("by page number, from 1 or from another", async () => {
    expect(await allRows(({ p }) => ROWS.slice(p * 3 - 3, p * 3), { paging: { page: "p" }, maxPages: 3 })).toEqual(
      ROWS,
    );
    expect(await allRows(({ p }) => ROWS.slice(p * 3, p * 3 + 3), { paging: { page: "p", first: 0 } })).toEqual(ROWS);
  });

  it("by offset, when the service gives fewer rows than were asked for", async () => {
    const answer = ({ skip }) => ROWS.slice(Number(skip), Number(skip) + 2);
    expect(await allRows(answer, { query: { limit: 100 }, paging: { offset: "skip" } })).toEqual(ROWS);
  });

  it("by cursor, past an empty page and a cursor of 0", async () => {
    const pages = { start: { data: [1], next: 0 }, 0: { data: [], next: "b" }, b: { data: [2], next: null } };
    const request = { rows: (body) => body.data, paging: { cursor: "after", next: (body) => body.next } };
    expect(await allRows(({ after = "start" }) => pages[after], request)).toEqual([1, 2]);
  });

  it("by a link in the header or the body", async () => {
    const inHeader = ({ at }, response) =>
      response
        .writeHead(200, at ? {} : { link: '</rows?at=9>; rel="last", </rows?at=1,2>; rel="next"' })
        .end(JSON.stringify([at ?? "0"]));
    expect(await allRows(inHeader, { paging: { link: "header" } })).toEqual(["0", "1,2"]);
    const inBody = ({ at }) => ({ data: [at], next: at === "0" ? "?at=1" : null });
    const request = { query: { at: 0 }, rows: (body) => body.data, paging: { link: (body) => body.next } };
    expect(await allRows(inBody, request)).toEqual(["0", "1"]);
  });

  it("in the body of a POST", async () => {
    const answer = (_, __, { body }) => ROWS.slice(JSON.parse(body).from).slice(0, JSON.parse(body).size);
    expect(await allRows(answer, { json: { size: 4 }, paging: { offset: "from", in: "body" } })).toEqual(ROWS);
  });

  it("fails on a page that fails or holds no rows, rather than stopping short", async () => {
    const failing = ({ p }, response) => (p === "2" ? response.writeHead(500).end() : [p]);
    await expect(allRows(failing, { paging: { page: "p" } })).rejects.toThrow("(page 2) answered 500");
    const odd = ({ p }) => (p === "2" ? { error: true } : [p]);
    await expect(allRows(odd, { paging: { page: "p" } })).rejects.toThrow("(page 2) gave no array of rows");
  });

  it("fails on paging that would never end", async () => {
    await expect(allRows(() => ROWS, { paging: { page: "ignored" } })).rejects.toThrow("same as the 9 pages before");
    await expect(allRows(({ p }) => [p], { paging: { page: "p" }, maxPages: 5 })).rejects.toThrow(
      "(page 6) is past maxPages",
    );
    const circle = { paging: { cursor: "c", next: ([at]) => (at === "a" ? "b" : "a") } };
    await expect(allRows(({ c }) => [c], circle)).rejects.toThrow("leads back to an earlier page");
  });

  it("names a wrong option", async () => {
    await expect(allRows(() => [], {})).rejects.toThrow("needs paging");
    await expect(allRows(() => [], { paging: { cursor: "c" } })).rejects.toThrow("needs next");
    await expect(allRows(() => [], { paging: { page: "p", offset: "o" } })).rejects.toThrow('no option "offset"');
  });
});

describe.each([
  ["page", { page: "at", first: 0 }, (at) => at * 3],
  ["offset", { offset: "at" }, (at) => at],
  ["cursor", { cursor: "at", next: (body) => body.items.at(-1)?.id }, (at) => at],
  ["link", { link: (body) => body.items[0] && `?at=${body.items.at(-1).id}` }, (at) => at],
])("paging by %s goes by what the service sent", (_, paging, skipped) => {
  const items = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((id) => ({ id, tags: ["a", "b"] }));
  const answer = ({ at = 0 }) => {
    const page = items.slice(skipped(Number(at))).slice(0, 3);
    return {
      items: page,
      errors: [],
      wrapped: [{ page }],
      keyed: Object.fromEntries(page.map((row) => [row.id, row])),
    };
  };
  const wanted = ({ id }) => [1, 3, 7, 8, 9].includes(id);

  it.each([
    (body) => body.items.filter(wanted),
    (body) => body.items.flatMap((row) => (wanted(row) ? row.tags.slice(1).map(() => ({ id: row.id })) : [])),
    (body) => [...body.errors, ...body.items].filter(wanted),
    ({ wrapped: [{ page }] }) => page.filter(wanted),
    (body) => Object.values(body.keyed).filter(wanted),
    (body) => {
      for (let at = body.items.length - 1; at >= 0; at--) if (!wanted(body.items[at])) body.items.splice(at, 1);
      return body.items;
    },
  ])("when rows filters: %#", async (rows) => {
    expect((await allRows(answer, { paging, rows })).map(({ id }) => id)).toEqual([1, 3, 7, 8, 9]);
  });
});

describe("a reply is plain data", () => {
  const items = ROWS.map((id) => ({ id }));
  const answer = ({ at }) => ({ items: items.slice(+at, +at + 3), links: [1, 2, 3, 4], meta: { shop: { id: 1 } } });
  const paging = { offset: "at" };

  it("that rows may clone", async () => {
    expect(await allRows(answer, { paging, rows: (body) => structuredClone(body).items })).toEqual(items);
    const rows = (body) => structuredClone(body.items).filter(({ id }) => id < 3 || id > 6);
    expect(await allRows(answer, { paging, rows })).toEqual([{ id: 1 }, { id: 2 }, { id: 7 }]);
  });

  it.each([
    (body) => JSON.parse(JSON.stringify(body)).items,
    // As a library does it, which asks for the length once.
    ({ items }) => Array.from({ length: items.length }, (_, index) => items[index]),
  ])("that rows may copy and filter, also from short pages: %#", async (copy) => {
    const short = ({ p }) => ({ items: items.slice(p * 2 - 2, p * 2), errors: [] });
    const rows = (body) => copy(body).filter(({ id }) => id === 1 || id > 5);
    expect(await allRows(short, { paging: { page: "p" }, rows })).toEqual([{ id: 1 }, { id: 6 }, { id: 7 }]);
  });

  it("also where the rows hold other parts of it", async () => {
    const rows = await allRows(answer, { paging, rows: ({ items, meta }) => items.map(({ id }) => ({ id, meta })) });
    expect(structuredClone(rows)).toEqual(items.map(({ id }) => ({ id, meta: { shop: { id: 1 } } })));
  });
});

describe("a cursor in a JSON body", () => {
  async function secondBody(reply, request) {
    let second = "";
    const answer = (_, response, { number, body }) => {
      second = body;
      return response.end(number === 1 ? reply : "{}");
    };
    await allRows(answer, { ...request, rows: () => [] });
    return second;
  }

  it.each([
    [{ size: 1 }, "page.after", { size: 1, "page.after": 5 }],
    [{ page: 1 }, "page.after", { page: 1, "page.after": 5 }],
    [{ page: {}, "page.size": 1 }, "page.after", { page: {}, "page.size": 1, "page.after": 5 }],
    [{ page: {} }, "page.after", { page: { after: 5 } }],
    [{ query: "{ a }" }, "variables.after", { query: "{ a }", variables: { after: 5 } }],
  ])("has a dotted key, unless the name leads into %j", async (json, cursor, expected) => {
    const paging = { cursor, in: "body", next: (body) => body.next };
    expect(JSON.parse(await secondBody('{"next":5}', { json, paging }))).toEqual(expected);
  });

  it.each([
    ["next", '{"after":1234567890123456789}'],
    ["next_str", '{"after":"1234567890123456789"}'],
  ])("goes back as the number or the string that it was: %s", async (field, expected) => {
    const reply = '{"next":1234567890123456789,"next_str":"1234567890123456789"}';
    const paging = { cursor: "after", in: "body", next: (body) => body[field] };
    expect(await secondBody(reply, { json: {}, paging })).toBe(expected);
  });
});

describe("the end of paging", () => {
  it("is not guessed when rows reads several lists", async () => {
    const rows = ({ a, b }) => [...a, ...b].filter((n) => n > 3);
    await expect(allRows(() => ({ a: [1, 2], b: [3] }), { paging: { page: "p" }, rows })).rejects.toThrow(
      "several lists",
    );
  });

  it.each([{ page: "p" }, { offset: "p" }, { cursor: "p", next: (body) => body.next }])(
    "is a 204: %j",
    async (paging) => {
      const answer = (_, response, { number }) => (number > 1 ? response.writeHead(204).end() : { data: [1], next: 2 });
      expect(await allRows(answer, { paging, rows: (body) => body.data })).toEqual([1]);
    },
  );

  it("is the total, which has to match the rows", async () => {
    const walk = (total, pastTheEnd) => {
      const answer = ({ p }, response) =>
        p > 3 ? (pastTheEnd ?? response.writeHead(404).end()) : { data: ROWS.slice(p * 3 - 3, p * 3), total };
      return allRows(answer, {
        paging: { page: "p", total: (body) => body.total },
        rows: ({ data }) => data.filter((n) => n % 2),
      });
    };
    expect(await walk("7")).toEqual([1, 3, 5, 7]);
    await expect(walk(2)).rejects.toThrow("has to count rows");
    await expect(walk(undefined)).rejects.toThrow("no whole number as its total");
    await expect(walk(9, { data: [] })).rejects.toThrow("is empty after 7 rows, and the total is 9");
  });

  it("is found by a cursor at a path in the JSON", async () => {
    const answer = (_, __, { body }) => {
      const { after = 0, first } = JSON.parse(body).variables;
      return ROWS.slice(after, after + first);
    };
    const paging = { cursor: "variables.after", next: (body) => body.at(-1) };
    expect(await allRows(answer, { json: { query: "{ rows }", variables: { first: 3 } }, paging })).toEqual(ROWS);
  });
});
