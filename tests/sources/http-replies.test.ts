import { tableFromArrays } from "apache-arrow";
import { bronze, http, silver, t } from "medallion";
import { testAsset } from "medallion/testing";
import { describe, expect, it } from "vitest";
import { openLake } from "../support/lake.js";
import { localServer } from "../support/local-server.js";

const sending = async (text) => http({ baseUrl: (await localServer((_, response) => response.end(text))).url });

describe("numbers", () => {
  it("stay numbers if they survive as such, and are otherwise text", async () => {
    const api = await sending(
      String.raw`[19.99, 1.5000000000000000000, 0.30000000000000004, 1e21, 9007199254740991, 9007199254740992,
        -1234567890123456789, 1.123456789012345678, 1e400, "\" 1234567890123456789 \\", {"1234567890123456789": 1e-400}]`,
    );
    expect(await api.json({}, "/")).toEqual([
      ...[19.99, 1.5, 0.30000000000000004, 1e21, 9007199254740991, "9007199254740992", "-1234567890123456789"],
      ...["1.123456789012345678", "1e400", '" 1234567890123456789 \\', { "1234567890123456789": "1e-400" }],
    ]);
  });

  it("reach bigint, decimal and double columns", async () => {
    const api = await sending(`[{"id": 1234567890123456789, "rate": 1.123456789012345678, "near": 1.123456789012345678,
      "scaled": 1.234567890123456789e5, "price": 19.989999999999998}]`);
    const columns = {
      id: t.bigint(),
      rate: t.decimal(20, 18),
      near: t.double(),
      scaled: t.decimal(20, 13),
      price: t.decimal(9, 2),
    };
    const { rows } = await testAsset(bronze("a", { columns, run: (context) => api.json(context, "/") }));
    expect(rows).toEqual([
      {
        id: 1234567890123456789n,
        rate: "1.123456789012345678",
        near: 1.1234567890123457,
        scaled: "123456.7890123456789",
        price: "19.99",
      },
    ]);
  });

  it("keep their digits as a cursor, and as a bigint in a request", async () => {
    const first = 1234567890123456700n;
    const { url, requests } = await localServer(({ url: { searchParams } }, response) => {
      const id = BigInt(searchParams.get("after") ?? first) + 1n;
      return response.end(id > first + 3n ? "[]" : `[${id}]`);
    });
    const request = { json: { since: first }, paging: { cursor: "after", next: (body) => body.at(-1) } };
    const ids = [];
    for await (const page of http({ baseUrl: url }).pages({}, "/", request)) ids.push(...page);
    expect(ids).toEqual([1n, 2n, 3n].map((n) => String(first + n)));
    expect(requests[0].body).toBe(`{"since":${first}}`);
  });
});

describe("a field that is not declared", () => {
  const columns = { id: t.int(), owner: t.struct({ tags: t.array(t.struct({ name: t.string() })) }) };
  const run = () => [1, 2].map((id) => ({ added: 1, id, owner: { age: 3, tags: [{ name: "a", colour: "red" }] } }));

  it("is left out in bronze with one warning, at any depth", async () => {
    const lake = await openLake([bronze("a", { columns, run })]);
    await lake.materialize();
    const warnings = (await lake.query("from system.logs where level = 'warn'")).map(({ message }) => message);
    expect(warnings).toEqual([expect.stringContaining('"added", "owner.age", "owner.tags.colour".')]);
    expect(await lake.query("from bronze.a order by id")).toEqual(
      [1, 2].map((id) => ({ id, owner: { tags: [{ name: "a" }] } })),
    );
  });

  it("is left out of an Arrow table too", async () => {
    const table = tableFromArrays({ id: Int32Array.of(1), added: Int32Array.of(2) });
    expect((await testAsset(bronze("a", { columns: { id: t.int() }, run: () => table }))).rows).toEqual([{ id: 1 }]);
  });

  it("still fails in silver", async () => {
    await expect(testAsset(silver("a", { columns, run }))).rejects.toThrow('"added", which is not a declared column');
    const inside = () => [{ id: 1, owner: { age: 3, tags: [] } }];
    await expect(testAsset(silver("a", { columns, run: inside }))).rejects.toThrow("age: 3");
  });
});
