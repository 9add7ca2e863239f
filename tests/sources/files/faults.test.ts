import { existsSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { files, t } from "medallion";
import { describe, expect, it } from "vitest";
import { errorOf, load, rowsOf, workbook, zip } from "./support.js";

const columns = { id: t.int(), name: t.string().nullable(), amount: t.decimal(6, 2).nullable() };
const quarantining = { onInvalid: "quarantine" };
const GOOD = "id,name,amount\n1,a,1.50\n2,b,2.50\n";

describe("a value that does not parse", () => {
  it.each([
    ["a.csv", 'Title\n\nid,name,amount\r\n1,"two\r\nlines",1\r\n\r\n2,b,oops\r\n', "line 7"],
    ["a.json", '[\n{"id": 1},\n{"id": 2,\n"amount": "oops"}]', "line 3"],
    ["a.jsonl", '{"id": 1}\n\n{"id": 2, "amount": "oops"}', "line 3"],
    ["a.xlsx", workbook({ One: [["id", "amount"], [], [2, "oops"]] }), "row 3"],
    ["a.zip", zip({ "in.csv": "id,amount\n2,oops\n" }), "/in.csv, line 2"],
  ])("in %s names its file, line, column and value", async (name, content, place) => {
    const error = await errorOf({ "0.csv": GOOD, [name]: content }, columns);
    expect(error).toMatch(new RegExp(`^VALUE_INVALID .*${name}(, )?${place}: column "amount" .* 'oops' does not fit`));
  });

  it("is never rounded, wrapped or nulled, and is quarantined as written", async () => {
    const declared = {
      i: t.int(),
      big: t.bigint(),
      d: t.decimal(6, 2),
      x: t.double(),
      day: t.date(),
      at: t.timestampNtz(),
      b: t.boolean(),
    };
    const bad = {
      i: ["1.5", "2147483648", "0x1F", "1_000", "1e-1", "n/a", "1 2"],
      big: ["1.23457E+15", "9223372036854775808"],
      d: ["1.0051", "12345.6", "1,2,3", "12,5", "5%", "1e-3", "--1", "(-1)"],
      x: ["1e400", "1_0.5", "about 3", "."],
      day: ["2024-02-30", "2024-01-31 10:00", "31/13/2024", "infinity", "0000-01-01", "2024-01-311"],
      at: ["2024-01-31T10:00:00Z", "2024-01-31 24:00:00", "2024-01-31 10:00:00.1234567", "2024-01-31 13:00 pm"],
      b: ["2", "maybe"],
    };
    const names = Object.keys(declared);
    const cases = Object.entries(bad).flatMap(([name, values]) => values.map((value) => [name, value]));
    const good = ["1", "1", "1.5", "1.5", "2024-01-31", "2024-01-31 10:00:00", "true"];
    // One file each, so that no value is caught only because another sent the file the careful way.
    const contents = cases.map(([name, value], at) => [
      `${at}.tsv`,
      [names, good, names.map((each, index) => (each === name ? value : good[index]))]
        .map((row) => `${row.join("\t")}\n`)
        .join(""),
    ]);
    const nullable = Object.fromEntries(names.map((name) => [name, declared[name].nullable()]));
    const { step, error, lake } = await load(Object.fromEntries(contents), nullable, {}, quarantining);
    expect(error).toBeUndefined();
    const held = (await lake.query("from quarantine.bronze_loaded")).map(({ _failed_checks: [check], _raw }) => {
      const [name, raw] = [check.replace("invalid:", ""), JSON.parse(_raw)];
      expect(raw._origin).toMatch(/\d\.tsv, line 3$/);
      return [name, raw[name]];
    });
    expect(held.sort()).toEqual(cases.sort());
    expect(step.rows).toBe(cases.length);
  });

  it("is null only if it is empty, or listed in nulls", async () => {
    expect(await rowsOf({ "a.csv": "id,name,amount\n1,N/A, N/A\n2,,\n" }, columns, { nulls: ["N/A"] })).toEqual([
      [1, null, null],
      [2, null, null],
    ]);
    expect(await errorOf({ "a.csv": `${GOOD},c,1\n` }, columns)).toMatch(/line 4: column "id" is required/);
  });
});

describe("a row that is broken as a whole", () => {
  it.each([
    ["a.csv", `${GOOD}3,Smith,5,\n4,d,1\n`, "line 4: the row has 4 values, where 3 are expected"],
    ["a.csv", `${GOOD}3,c\n4,d,1\n`, "line 4: the row has 2 values"],
    ["a.jsonl", '{"id": 1}\n{"id": 2}\n{"id": 3,,}\n{"id": 4}\n', "line 3: the record cannot be read as JSON"],
    [
      "a.xlsx",
      workbook({ One: [["id", "name"], [1], [2], [3, { xml: 't="e"><v>#REF!</v>' }], [4]] }),
      'row 4: "name" holds the spreadsheet error #REF!',
    ],
    [
      "a.xlsx",
      workbook({ One: [["id", "name"], [1], [2], [3, { xml: "><f>A1</f><v/>" }], [4]] }),
      'row 4: "name" is a formula with no saved result',
    ],
  ])("fails %s, or is quarantined (%#)", async (name, content, message) => {
    expect(await errorOf({ [name]: content }, columns)).toContain(message);
    const { rows, lake } = await load({ [name]: content }, columns, {}, quarantining);
    expect(rows.map(([id]) => id)).toEqual([1, 2, 4]);
    expect(await lake.query("select _failed_checks[-1] as why from quarantine.bronze_loaded")).toEqual([
      { why: "invalid_row" },
    ]);
  });
});

describe("a file that cannot be read", () => {
  const cut = (bytes) => bytes.slice(0, -9);
  const corrupt = Buffer.from(
    Buffer.from(zip({ "a.csv": GOOD }, { level: 0 }))
      .toString("latin1")
      .replace("2.50", "9.50"),
    "latin1",
  );
  it.each([
    ["a.csv", `${GOOD}3,c`, "cut short"],
    ["a.csv", `${GOOD}3,c,"1`, "a quote on line 4 is never closed"],
    ["a.csv", `${GOOD}3,"c,1\n4,"d",1\n`, "a quote on line 4 that is not closed"],
    ["a.csv", Buffer.from("id,name\n1,é€").subarray(0, -1), "middle of a character"],
    ["a.csv", "", "is empty"],
    ["a.csv", "<!DOCTYPE html><p>Sign in", "web page"],
    ["a.json", '[{"id": 1}, {"id": 2}', "its array never ends"],
    ["a.json", '[{"id": 1}, 2]', "where a JSON object should start"],
    ["a.jsonl", '{"id": 1}\n{"id": 2', "cut short"],
    ["a.csv.gz", cut(gzipSync(GOOD)), "cut short"],
    ["a.zip", cut(zip({ "a.csv": GOOD })), "cut short"],
    ["a.zip", corrupt, "checksum"],
    ["a.xlsx", cut(workbook({ One: [["id"], [1]] })), "cut short"],
    ["a.parquet", "PAR1\x15\x04 and then no more of it", "cut short"],
    ["a.xls", Buffer.from("d0cf11e0a1b11ae1", "hex"), "Save it as .xlsx"],
  ])("is an error even with quarantine: %s (%#)", async (name, content, message) => {
    const error = await errorOf({ [name]: content }, columns, {}, quarantining);
    expect(error).toMatch(/^FILE_INVALID/);
    expect(error).toContain(name);
    expect(error).toContain(message);
  });

  it("lists the headers found when a required column is missing", async () => {
    for (const contents of [
      { "a.csv": "Key;Full Name;Amount\n1;a;2\n" },
      { "a.json": '[{"Key": 1, "Full Name": "a", "Amount": 2}]' },
    ]) {
      expect(await errorOf(contents, columns)).toMatch(
        /^COLUMN_MISMATCH .* "id"\. The headers found are: "Key", "Full Name", "Amount"\./,
      );
    }
    expect(await errorOf({}, columns)).toMatch(/^FILE_NOT_FOUND/);
    expect(await rowsOf({ "a.csv": "id,name,amount\n", "b.json": "[]" }, columns)).toEqual([]);
  });
});

describe("an archive", () => {
  it("cannot write outside its folder", async () => {
    const { error, folder, lake } = await load({ "a.zip": zip({ "../outside.csv": GOOD }) }, columns);
    expect(error).toContain("leads outside its folder");
    for (const place of [folder, lake.path]) expect(existsSync(join(place, "../outside.csv"))).toBe(false);
  });

  it("cannot unpack past its limit, counting all that is nested in it", async () => {
    const large = GOOD + "3,c,1\n".repeat(1000);
    const contents = [
      gzipSync(large),
      zip({ "a.csv": large }),
      zip({ "a.csv.gz": gzipSync(large) }),
      workbook({ One: [["id"], ...Array(200).fill([1])] }),
    ];
    for (const data of contents)
      expect(await errorOf({ data }, columns, { maxUnpackedBytes: 5000 })).toMatch(/^LIMIT_EXCEEDED .* 5000 bytes/);
  });

  it("gives the members that are asked for", async () => {
    const data = zip({ "x/a.csv": GOOD, "b.csv": "other\n1\n" });
    expect(await rowsOf({ data }, columns, { member: "a.*" })).toHaveLength(2);
    expect(await errorOf({ data }, columns, { member: "c.csv" })).toContain('It holds "b.csv", "x/a.csv"');
  });
});

it("refuses a wrong option when it is declared", () => {
  expect(() => files("a.csv", { delimeter: ";" })).toThrow(/delimiter/);
  for (const options of [
    { dateFormat: "soon" },
    { decimal: ";" },
    { encoding: "utf-9" },
    { header: 0 },
    { delimiter: '"' },
  ]) {
    expect(() => files("a.csv", options)).toThrow(Object.keys(options)[0]);
  }
});
