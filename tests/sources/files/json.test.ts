// Where a JSON file has its records, which key fills which column, and the types that infer chooses.
import { join } from "node:path";
import { t } from "medallion";
import { describe, expect, it } from "vitest";
import { inferColumns } from "../../../runtime/sources/files/infer.js";
import { tempFolder } from "../../support/lake.js";
import { errorOf, load, rowsOf } from "./support.js";

const lines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");
const ignore = () => {};
const log = Object.assign(() => {}, { debug: ignore, info: ignore, warn: ignore, error: ignore });
const infer = (name, content, options = {}) => inferColumns(join(tempFolder({ [name]: content }), name), options, log);
const declared = ({ type, nullable }) => {
  const column = type.kind === "decimal" ? t.decimal(type.precision, type.scale) : t[type.kind]();
  return nullable ? column.nullable() : column;
};

async function inferAndLoad(name, content, given = {}) {
  const { columns, options } = await infer(name, content, given);
  const rows = await rowsOf(
    { [name]: content },
    Object.fromEntries(columns.map((each) => [each.name, declared(each)])),
    options,
  );
  return [columns.map((column) => column.name), ...rows];
}

describe("keys that collide", () => {
  const file = lines({ id: "A1", _id: "x9" }, { _id: "y8", id: "A2" }, { _id: "z7" });
  const text = t.string().nullable();

  it("each get a column from infer", async () => {
    expect(await inferAndLoad("a.jsonl", file)).toEqual([
      ["id", "id_2"],
      [null, "z7"],
      ["A1", "x9"],
      ["A2", "y8"],
    ]);
    expect(await inferAndLoad("a.jsonl", lines({ userid: 1, $: 5 }, { user_id: 2, "%": 6 }))).toEqual([
      ["userid", "column", "user_id", "column_2"],
      [null, null, 2, 6],
      [1, 5, null, null],
    ]);
  });

  it("are refused, with a rename that works", async () => {
    expect(await errorOf({ "a.jsonl": file }, { id: text })).toMatch(/^FILE_AMBIGUOUS .*"id", "_id"/);
    const error = await errorOf({ "a.jsonl": file }, { id: text, id_2: text });
    const rename = JSON.parse(/rename: (.*)\.$/.exec(error)[1]);
    expect(await rowsOf({ "a.jsonl": file }, { id: text, id_2: text }, { rename })).toContainEqual(["A2", "y8"]);
  });

  it("share a column if both are renamed to it", async () => {
    const rename = { userId: "id", user_id: "id" };
    expect(await rowsOf({ "a.jsonl": lines({ userId: 1 }, { user_id: 2 }) }, { id: t.int() }, { rename })).toEqual([
      [1],
      [2],
    ]);
  });

  it("are refused inside a struct, unless each has its field", async () => {
    for (const records of [[{ a: { ID: "1", _id: "2" } }], [{ a: { id: "1" } }, { a: { _id: "2" } }]]) {
      expect(await errorOf({ "a.jsonl": lines(...records) }, { a: t.struct({ id: text }) })).toContain(
        'several keys for "a.id"',
      );
    }
    expect(await rowsOf({ "a.jsonl": lines({ a: { _id: "2" } }) }, { a: t.struct({ id: text, _id: text }) })).toEqual([
      [{ id: null, _id: "2" }],
    ]);
  });
});

describe("the records", () => {
  const columns = { id: t.int(), text: t.string().nullable() };
  const thread = { id: 1, replies: [{ id: 91, text: "re" }] };

  it("are the lines, though the first lacks a key that its nested objects have", async () => {
    const file = lines(thread, { id: 2, text: "second", replies: [] });
    expect(await rowsOf({ "a.jsonl": file }, columns)).toEqual([
      [1, null],
      [2, "second"],
    ]);
  });

  it("are asked for where both levels fit, and found in pages", async () => {
    const contents = { "a.jsonl": lines(thread, { id: 2, replies: [] }) };
    expect(await errorOf(contents, columns)).toMatch(/Set records: "\." .* or records: "replies"/);
    expect(await rowsOf(contents, columns, { records: "." })).toEqual([
      [1, null],
      [2, null],
    ]);
    expect(await rowsOf(contents, columns, { records: "replies" })).toEqual([[91, "re"]]);
    const pages = lines({ page: 1, data: [{ id: 1 }] }, { page: 2, data: [{ id: 2 }] });
    expect(await rowsOf({ "a.jsonl": pages }, columns)).toEqual([
      [1, null],
      [2, null],
    ]);
  });

  it.each([
    { id: 0, data: [{ id: 1 }, { id: 2 }] },
    { schema: { fields: [{ name: "id", type: "integer" }] }, data: [{ id: 1 }, { id: 2 }] },
  ])("are the same for infer and the loader in %j", async (document) => {
    expect(await inferAndLoad("a.json", lines(document))).toEqual([["id"], [1], [2]]);
  });

  it.each([
    ["pandas' default", { id: { 0: 1, 1: 2 }, text: { 0: "a", 1: "b" } }],
    ['orient="index"', { x: { id: 1, text: "a" }, y: { id: 2, text: "b" } }],
    ['orient="split"', { columns: ["id", "text"], index: [0], data: [[1, "a"]] }],
    ['orient="values"', [[1, "a"]]],
    ["an array for each column", { id: [1, 2], text: ["a", "b"] }],
  ])("are missed by name in %s", async (shape, document) => {
    await expect(infer("a.json", lines(document))).rejects.toThrow(shape);
    expect(await errorOf({ "a.json": lines(document) }, columns)).toContain(shape);
  });

  it("can be one such object", async () => {
    expect(await inferAndLoad("a.json", lines({ a: { 0: 1 } }), { records: "." })).toEqual([["a"], ['{"0":1}']]);
    expect(await rowsOf({ "a.json": lines({ a: { 0: 1 } }) }, { a: t.map(t.string(), t.int()) })).toHaveLength(1);
  });
});

describe("infer chooses a type that every value survives", () => {
  const kindsOf = async (...given) =>
    Object.fromEntries((await infer(...given)).columns.map(({ name, type }) => [name, type.kind]));

  it("in JSON", async () => {
    const file = `[{"python": "3.10", "n": "1", "flag": "true", "on": true, "day": "2024-01-31", "long": 0.12345678901234567891, "x": 0.30000000000000004},
      {"python": "3.1", "n": 2, "flag": "false", "on": false, "day": "2024-02-01", "long": 1, "x": 1e-7}]`;
    expect(await kindsOf("a.json", file)).toEqual({
      python: "string",
      n: "string",
      flag: "string",
      on: "boolean",
      day: "date",
      long: "decimal",
      x: "double",
    });
    expect((await inferAndLoad("a.json", file)).flat()).toContain("0.12345678901234567891");
  });

  it("in CSV", async () => {
    const cases = {
      python: ["3.9", "3.10", "string"],
      app_version: ["1.2", "1.3", "string"],
      address: ["192.168.100.200", "172.116.254.101", "string"],
      contact: ["612 345 678", "699 111 222", "string"],
      phone: ["4155550100", "2125550199", "string"],
      well: ["12E3", "1204", "string"],
      offset: ["-01", "-02", "string"],
      tiny: ["1e-400", "1.5", "string"],
      serial: ["123456789012345678901", "1", "string"],
      exact: ["12345678901234567.89", "1.5", "decimal"],
      price: ["1.5", "2.50", "decimal"],
      big: ["9007199254740993", "1", "bigint"],
    };
    const rows = [Object.keys(cases), ...[0, 1].map((at) => Object.values(cases).map((values) => values[at]))];
    expect(await kindsOf("a.csv", rows.map((row) => `${row.join(",")}\n`).join(""))).toEqual(
      Object.fromEntries(Object.entries(cases).map(([name, values]) => [name, values[2]])),
    );
  });
});

describe("DuckDB's reader", () => {
  const columns = {
    id: t.int(),
    big: t.bigint().nullable(),
    price: t.decimal(18, 2).nullable(),
    exact: t.decimal(38, 20).nullable(),
    x: t.double().nullable(),
    name: t.string().nullable(),
    day: t.date().nullable(),
    ok: t.boolean().nullable(),
  };
  // A nested column sends a file to the careful reader.
  const outcomes = (contents, options = {}) =>
    Promise.all(
      [t.string(), t.array(t.int())].map(async (type) => {
        const { rows, error } = await load(contents, { ...columns, absent: type.nullable() }, options);
        return { rows, error };
      }),
    );
  const members = [
    '"big": 9223372036854775807, "price": 1234567890123456.78, "exact": 0.12345678901234567891, "x": 1e-7, "name": 1.10',
    '"big": 12.0, "price": 999999999999.99, "x": 123456789012345678901234567890, "name": "é\\u00e9\\n\\"price\\": 1}"',
    '"price": -0.07, "x": -0.0, "name": -0, "day": "31.01.2024", "ok": 1, "other": [1, "a"]',
    '"big": null, "price": "1,5", "x": 1.234, "name": true, "ok": "no"',
  ];

  it.each([
    ["a.jsonl", (records) => `\uFEFF${records.join("\r\n\r\n")}`],
    ["a.json", (records) => `[\n${records.join(",\n")}\n]\n`],
  ])("gives the careful reader's rows for %s", async (name, write) => {
    const contents = Object.fromEntries(
      members.map((member, at) => [at + name, write([`{"id": ${at}, ${member}}`, '{"id": 9}'])]),
    );
    const [quick, careful] = await outcomes(contents);
    expect(quick).toEqual(careful);
    expect(quick.rows[0].slice(1, 6)).toEqual([
      9223372036854775807n,
      "1234567890123456.78",
      "0.12345678901234567891",
      1e-7,
      "1.10",
    ]);
  });

  it.each([
    '"id": 2.5',
    '"id": 3000000000',
    '"id": 2, "price": 1.005',
    '"id": 2, "x": NaN',
    '"id": 2,',
    '"id": 2, "id": 3',
    '"x": 1',
  ])("gives its error for %s", async (member) => {
    const [quick, careful] = await outcomes({ "a.jsonl": `{"id": 1}\n{${member}}\n` });
    expect(quick).toEqual(careful);
    expect(quick.error).toContain("line 2");
  });
});
