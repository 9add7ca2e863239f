// One table, saved in many ways.
import { gzipSync } from "node:zlib";
import { t } from "medallion";
import { describe, expect, it } from "vitest";
import { errorOf, load, logOf, rowsOf, STYLE, workbook, zip } from "./support.js";

const columns = {
  order_id: t.int(),
  order_date: t.date(),
  zip: t.string(),
  amount: t.decimal(10, 2),
  paid: t.boolean(),
  sub_category: t.string().nullable(),
};
const HEADER = ["Order ID", "Order Date", "ZIP", "Amount", "Paid", "Sub-Category"];
const EXPECTED = [
  [1, "2024-01-31", "01234", "1234.50", true, "Café “noir”, large"],
  [2, "2024-02-03", "90210", "-19.99", false, null],
];

function csv({
  delimiter = ",",
  dates = ["2024-01-31", "2024-02-03"],
  amounts = ["1234.5", "-19.99"],
  header = HEADER,
  quoteAll = false,
} = {}) {
  const rows = EXPECTED.map(([id, , zip, , paid, kind], at) => [id, dates[at], zip, amounts[at], paid, kind ?? ""]);
  const field = (value) => (quoteAll || String(value).includes(delimiter.trim() || delimiter) ? `"${value}"` : value);
  return [header, ...rows].map((row) => `${row.map(field).join(delimiter)}\n`).join("");
}

const records = EXPECTED.map((row) =>
  Object.fromEntries(row.map((value, at) => [HEADER[at], at === 3 ? Number(value) : value])),
);
const jsonLines = records.map((record) => `${JSON.stringify(record)}\n`).join("");
const utf16 = (text) => Buffer.from(text, "utf16le");
const windows1252 = (text) => Buffer.from(text.replace("“", "\x93").replace("”", "\x94"), "latin1");
const sheet = (days = 0) => [
  HEADER,
  [1, [45322 - days, STYLE.date], [1234, STYLE.fiveDigits], 1234.5, true, "Café “noir”, large"],
  [2, [45325 - days, STYLE.dateTime], 90210, -19.990000000000002, false, null],
];

const FORMS = {
  "clean.csv": csv(),
  "capitals [1] (copy).CSV": csv({ header: HEADER.map((name) => `${name.toUpperCase()} `) }),
  "camel.csv": csv({ header: ["orderId", "OrderDate", "zip", "amount", "paid", "subcategory"] }),
  "bom.csv": `\uFEFF${csv({ quoteAll: true })}`,
  "utf16.txt": utf16(`\uFEFF${csv({ delimiter: "\t" }).replaceAll("\n", "\r\n")}`),
  "utf16-unmarked-be.csv": utf16(csv()).swap16(),
  "windows.csv": windows1252(csv().replaceAll("\n", "\r\n")),
  "mac.csv": csv().replaceAll("\n", "\r"),
  "mixed-ends.csv": csv().replace("\n", "\r\n").trimEnd(),
  "pipes.csv": csv({ delimiter: "|" }),
  "spaced.csv": csv({ delimiter: ", " }),
  "german.csv": csv({ delimiter: ";", dates: ["31.01.2024", "03.02.2024"], amounts: ["1.234,5", "-19,99"] }),
  "french.csv": `sep=;\n${csv({ delimiter: ";", dates: ["31/01/2024", "03/02/2024"], amounts: ["1\u202F234,50 €", "−19,99 €"] })}`,
  "american.csv": csv({ dates: ["1/31/2024 12:00 AM", "2/3/24"], amounts: ["$1,234.50", "($19.99)"] }),
  "named-months.tsv": csv({
    delimiter: "\t",
    dates: ["31-Jan-2024", "Saturday, February 3rd, 2024"],
    amounts: ["1.2345e+03", "19.99-"],
  }),
  "compact.csv": csv({ dates: ["20240131", " 2024/2/3 "], amounts: ["1'234.500", " -19.99 "] }),
  "titled.csv": `Orders of "2024"\r\nPaid,all\r\n\r\n${csv()}`,
  "blank-rows.csv": `\n${csv().replace("\n2", "\n\n  \n,,,,,\n2")},,,,,\n\n`,
  "blank-separators.csv": `${csv()},,,,,\n`,
  "ending-delimiters.csv": csv().replaceAll("\n", ",\n"),
  "ending-delimiters-in-rows.csv": csv().replaceAll("\n", ",\n").replace(",\n", "\n"),
  "extra-column.csv": csv().replaceAll("\n", ",more\n"),
  "joined.csv": csv().replace("\n2", `\n${HEADER}\n2`),
  "array.json": JSON.stringify(records, null, 2),
  "utf16.json": utf16(`\uFEFF${JSON.stringify(records)}`),
  "wrapped.json": JSON.stringify({ count: 2, tags: [], result: { orders: records } }, null, 1),
  "as-text.json": JSON.stringify(records).replace("1234.5", '"1,234.50"').replace("2024-01-31", "01/31/2024"),
  "lines.jsonl": `\uFEFF${jsonLines.replaceAll("\n", "\r\n \r\n")}`,
  "lines-in-windows.ndjson": windows1252(jsonLines.replaceAll("\n", "\r")),
  "key-left-out.jsonl": jsonLines.replace(',"Sub-Category":null', ""),
  "unnamed-json": jsonLines,
  "book.xlsx": workbook({ Orders: sheet() }),
  "book-1904.xlsx": workbook(
    { Notes: [["Read me"]], Orders: [["Orders"], [], ...sheet(1462).map((row) => [null, ...row])] },
    { date1904: true },
  ),
  "packed.csv.gz": gzipSync(utf16(`\uFEFF${csv()}`)),
  "packed.zip": zip({ "in/orders.jsonl.gz": gzipSync(jsonLines), "README.md": "Orders", "__MACOSX/._orders.csv": "x" }),
  "book.zip": zip({ "book.xlsx": workbook({ Orders: sheet() }) }),
};

it("gives the same table however it was saved, and logs what it found", { timeout: 600_000 }, async () => {
  const { rows, error, lake, folder } = await load(FORMS, { ...columns, file: t.string() }, { pathColumn: "file" });
  expect(error).toBeUndefined();
  for (const name of Object.keys(FORMS)) {
    const own = rows.filter((row) => `${row.at(-1)}/`.startsWith(`${folder}/${name}/`));
    expect(
      own.map((row) => row.slice(0, -1)),
      name,
    ).toEqual(EXPECTED);
  }
  const log = await logOf(lake);
  expect(log).toContain('windows.csv: delimited text, windows-1252, delimiter ",", header on line 1.');
  expect(log).toContain('german.csv: "Order Date" has the day first; "Amount" has decimal commas.');
  expect(log).toContain('titled.csv: delimited text, utf-8, delimiter ",", header on line 4.');
  expect(log).toContain("two-digit years");
});

it("keeps text as written, whichever way the file is read", async () => {
  const texts = [
    "007",
    " padded ",
    'a "b", c',
    "two\r\nlines",
    "NULL",
    "=1+1",
    "1,5",
    "e\u0301",
    "#x",
    "'); drop table t; --",
  ];
  const file = `id,text\n${texts.map((text, at) => `${at},"${text.replaceAll('"', '""')}"\n`).join("")}`;
  for (const content of [file, `${file} \n`]) {
    expect(await rowsOf({ "it's.csv": content }, { id: t.int(), text: t.string() })).toEqual(
      texts.map((text, at) => [at, text]),
    );
  }
  expect(await rowsOf({ "a.csv": "name\nSmith, Ann\nBo\n" }, { name: t.string() })).toEqual([["Bo"], ["Smith, Ann"]]);
});

it("reads times, and JSON's numbers and nesting, exactly", async () => {
  const times = [
    "2024-01-31T14:30:00Z",
    "2024-01-31 15:30+01:00",
    "31/01/2024 2:30 pm",
    "Wed, 31 Jan 2024 14:30:00 GMT",
  ];
  expect(await rowsOf({ "a.tsv": `at\n${times.join("\n")}` }, { at: t.timestamp() })).toEqual(
    times.map(() => ["2024-01-31T14:30:00.000000Z"]),
  );
  const json =
    '[{"id": 9007199254740993, "exact": 12345678901234567.89, "code": 1.10, "lines": [{"Unit Price": 0.1}], "tags": {"a": 1}}]';
  const nested = { lines: t.array(t.struct({ unit_price: t.decimal(4, 2) })), tags: t.map(t.string(), t.int()) };
  expect(
    await rowsOf({ "a.json": json }, { id: t.bigint(), exact: t.decimal(20, 2), code: t.string(), ...nested }),
  ).toEqual([[9007199254740993n, "12345678901234567.89", "1.10", [{ unit_price: "0.10" }], new Map([["a", 1]])]]);
  expect(await errorOf({ "a.json": '[{"tags": [1]}]' }, { tags: nested.tags.nullable() })).toMatch(
    /line 1: column "tags".*'\[1\]'/,
  );
});

describe("a file longer than its sample", () => {
  const long = (row, last) => `id;day;amount;name\n${`${row}\n`.repeat(15_000)}${last}\n`;
  const wide = { id: t.int(), day: t.date(), amount: t.double(), name: t.string() };

  it("takes the day order and the decimal mark from the whole column", async () => {
    const rows = await rowsOf({ "a.csv": long("1;01/02/2024;1.234;a", "2;13/02/2024;0,5;a") }, wide);
    expect([rows[0], rows.at(-1), rows.length]).toEqual([
      [1, "2024-02-01", 1234, "a"],
      [2, "2024-02-13", 0.5, "a"],
      15_001,
    ]);
  });

  it("finds Windows-1252 and a line break on its last line", async () => {
    const rows = await rowsOf({ "a.csv": windows1252(long("1;2024-02-01;1;plain", '2;2024-02-01;2;"“é”\nb"')) }, wide);
    expect(rows.at(-1)).toEqual([2, "2024-02-01", 2, "“é”\nb"]);
  });

  it("does not guess at a late value", async () => {
    expect(await errorOf({ "a.csv": long("1;2024-02-01;1;a", "2;2024-02-01;1.234;a") }, wide)).toContain("Set decimal");
    expect(await errorOf({ "a.csv": long("1;2024-02-01;1;a", "2;01/02/2024;1;a") }, wide)).toContain("Set dateFormat");
  });
});

describe("what a file cannot settle", () => {
  const [day, amount, name] = [{ day: t.date() }, { amount: t.double() }, { id: t.int(), name: t.string() }];
  const table = (text) => [
    ["id", "name"],
    [1, text],
  ];
  it.each([
    ["dateFormat", "day\n01/02/2024\n03/04/2024\n", day, "MM/DD/YYYY", [["2024-01-02"], ["2024-03-04"]]],
    ["dateFormat", "day\n01.02.2024\n", day, { day: "%d.%m.%Y" }, [["2024-02-01"]]],
    ["dateFormat", "day\n45322\n", day, "excel", [["2024-01-31"]]],
    ["decimal", 'id,amount\n1,"1,234"\n', amount, ",", [[1.234]]],
    ["decimal", "id;amount\n1;1.234\n", amount, ",", [[1234]]],
    ["encoding", Buffer.from("id,name\n1,\xcf\xf0\xe8\xe2\xe5\xf2\n", "latin1"), name, "windows-1251", [[1, "Привет"]]],
    ["delimiter", "id~name\n1~a\n", name, "~", [[1, "a"]]],
    [
      "header",
      "1,a\n2,b\n",
      name,
      false,
      [
        [1, "a"],
        [2, "b"],
      ],
    ],
    ["header", "a,x,1\n", name, ["name", "other", "id"], [[1, "a"]]],
    ["footer", "name,id\na,1\nTotal,1\n", name, 1, [[1, "a"]]],
    ["rename", "No.,Name\n1,a\n", name, { "No.": "id" }, [[1, "a"]]],
    ["sheet", workbook({ May: table("a"), June: table("b") }), name, "june", [[1, "b"]]],
    ["records", '{"old": [{"id": 1, "name": "a"}], "new": [{"id": 2, "name": "b"}]}', name, "new", [[2, "b"]]],
  ])("fails and names %s, which then settles it (%#)", async (option, content, declared, value, expected) => {
    expect(await errorOf({ data: content }, declared)).toMatch(new RegExp(`([Ss]et|or|with) ${option}`));
    expect(await rowsOf({ data: content }, declared, { [option]: value })).toEqual(expected);
  });

  it("refuses two orders, two encodings and two headers for one column", async () => {
    expect(await errorOf({ "a.csv": "day\n13/01/2024\n01/13/2024\n01/02/2024\n" }, day)).toMatch(
      /FILE_AMBIGUOUS.*both day-first/,
    );
    const mixed = Buffer.concat([Buffer.from("id,name\n1,é\n"), windows1252("2,é\n")]);
    expect(await errorOf({ "a.csv": mixed }, name)).toMatch(/mixes UTF-8 .* line 3/);
    expect(await errorOf({ "a.csv": "id,Name,NAME\n1,a,b\n" }, name)).toContain('several headers for "name"');
    expect(await rowsOf({ "a.csv": "id,Name,Name\n1,a,b\n" }, { ...name, name_2: t.string() })).toEqual([
      [1, "a", "b"],
    ]);
  });

  it("lets another column, or the type, settle it", async () => {
    expect(
      await rowsOf({ "a.csv": "day;end;n\n01/02/2024;13/02/2024;1.234\n" }, { ...day, end: t.date(), n: t.int() }),
    ).toEqual([["2024-02-01", "2024-02-13", 1234]]);
    expect(await rowsOf({ "a.csv": "day,amount\n03/03/2024,1.234\n" }, { ...day, ...amount })).toEqual([
      ["2024-03-03", 1.234],
    ]);
  });
});
