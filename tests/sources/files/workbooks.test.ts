import { strFromU8, unzipSync } from "fflate";
import { t } from "medallion";
import { describe, expect, it } from "vitest";
import { cli, tempFolder } from "../../support/lake.js";
import { errorOf, rowsOf, workbook, zip } from "./support.js";

const partsOf = (book) =>
  Object.fromEntries(Object.entries(unzipSync(book)).map(([name, bytes]) => [name, strFromU8(bytes)]));

/** One row for each `[format, value]`. */
function formatted(cells) {
  const formats = cells.map(
    ([code], at) => `<numFmt numFmtId="${164 + at}" formatCode='${code.replaceAll("<", "&lt;")}'/>`,
  );
  const styles = cells.map((_, at) => `<xf numFmtId="${164 + at}"/>`);
  return zip({
    ...partsOf(workbook({ Sheet: [["id", "code"], ...cells.map(([, value], at) => [100 + at, [value, at]])] })),
    "xl/styles.xml": `<styleSheet><numFmts>${formats.join("")}</numFmts><cellXfs>${styles.join("")}</cellXfs></styleSheet>`,
  });
}

describe("a cell's format", () => {
  const CELLS = [
    ["00000\\-000", 1310100, "01310-100"],
    ["00000-000", "1.3101E6", "01310-100"],
    ["000-00-0000", 12345678, "012-34-5678"],
    ["000\\.000\\.000\\-00", 1234567890, "012.345.678-90"],
    ['00"."000"."000"/"0000"-"00', 191, "00.000.000/0001-91"],
    ["[<=9999999]###\\-####;\\(###\\)\\ ###\\-####", 2125550100, "(212) 555-0100"],
    ["[<=9999999]###\\-####;\\(###\\)\\ ###\\-####", 5550100, "555-0100"],
    ['0#" "##" "##" "##" "##', 612345678, "06 12 34 56 78"],
    ['"INV-"0000', 42, "INV-0042"],
    ["[$-409]00000;@", 501, "00501"],
    ["000.00", 1.5, "001.50"],
    ["00-00", 123456, "1234-56"],
    ["00000", 12.75, "00012.75"],
    ["0.0", 1.234, "1.234"],
    ["#\\ ##0", 1234567, "1234567"],
    ['"$"#,##0.00', 1234.5, "1234.5"],
    ["0.00 USD", 12.5, "12.5"],
    ["0%", 0.125, "0.125"],
    ["yyyy-mm", 45322.5, "2024-01-31 12:00:00"],
    ["hh:mm", 45322.5, "2024-01-31 12:00:00"],
    ["mm:ss.0", 0.5 + 0.25 / 86400, "12:00:00.250"],
    ["[h]:mm", 400.5, "9612:00:00"],
  ];

  it("loses no part of its value in a text column", async () => {
    const rows = await rowsOf({ "a.xlsx": formatted(CELLS) }, { id: t.int(), code: t.string() });
    expect(rows.map(([, code]) => code)).toEqual(CELLS.map(([, , text]) => text));
  });

  it("leaves the number to a column of numbers", async () => {
    const rows = await rowsOf({ "a.xlsx": formatted(CELLS.slice(0, 3)) }, { code: t.int() });
    expect(rows.flat()).toEqual([12345678, 1310100, 1310100]);
  });

  it("makes infer choose text for a code", async () => {
    const folder = tempFolder({ "a.xlsx": formatted(CELLS.slice(0, 2)) });
    expect((await cli(folder, ["infer", "a.xlsx"])).stdout).toContain("code: t.string()");
  });
});

describe("a workbook", () => {
  const columns = { id: t.int(), name: t.string().nullable() };
  const parts = partsOf(
    workbook({
      Sheet: [
        ["id", "name"],
        [1, "a"],
      ],
    }),
  );
  const start = (target) => `<Relationships><Relationship Type="r/officeDocument" Target="${target}"/></Relationships>`;
  const renamed = (rename) => Object.fromEntries(Object.entries(parts).map(([name, xml]) => [rename(name), xml]));

  it.each([
    ["xl/workbook2.xml", (name) => name.replace("workbook.", "workbook2.")],
    ["/xl/Workbook.xml", (name) => name.toUpperCase()],
    ["xl/my%20book.xml", (name) => name.replace("workbook.", "my book.")],
  ])("is read from %s", async (target, rename) => {
    const book = zip({ ...renamed(rename), "_rels/.rels": start(target) });
    expect(await rowsOf({ "a.xlsx": book }, columns)).toEqual([[1, "a"]]);
  });

  it("gives infer a sheet by its name, or else by its position", async () => {
    const folder = tempFolder({ "a.xlsx": workbook({ First: [["a"], [1]], " 2023": [["b"], [1]] }) });
    expect((await cli(folder, ["infer", "a.xlsx", "--sheet", "1"])).stdout).toMatch(/sheet: 1 .*a: t\.int/s);
    expect((await cli(folder, ["infer", "a.xlsx", "--sheet", "2023"])).stdout).toMatch(/sheet: "2023".*b: t\.int/s);
  });

  it("rounds no number into a column whose other cells fit", async () => {
    const book = { "a.xlsx": workbook({ Sheet: [["n"], [1.25], [-999], [1.255]] }) };
    expect(await errorOf(book, { n: t.decimal(9, 2) })).toMatch(/row 4.*1\.255/);
    const rows = await rowsOf(book, { n: t.decimal(9, 3).nullable() }, { nulls: ["-999"] });
    expect(rows.flat()).toEqual([null, "1.250", "1.255"]);
  });

  it("is told from a Word document", async () => {
    const document = zip({ "_rels/.rels": start("word/document.xml"), "word/document.xml": "<w:document/>", a: "" });
    expect(await errorOf({ "a.docx": document }, columns)).toContain("no file that is named as data");
  });

  it("gives the same cells however its XML is written", async () => {
    const text = (xml) => `<c t="inlineStr"><is>${xml}</is></c>`;
    const rows = [
      `<row>${text("<t>id</t>")}${text("<t>name</t>")}</row>`,
      `<row><c><v>1</v></c>${text("<t>a &amp;lt; &#233;_x000A_</t>")}</row>`,
      `<row spans="1:2" r='3'><c t="n" r="A3"><v>2</v></c>${text("<r><t>b</t></r><r><t>&#x1F600;</t></r>")}</row>`,
      `<!-- </row><row><c><v>9</v></c></row> --><row r="4"/>`,
      `<row><c><v>3</v></c>${text("<t><![CDATA[</row><row></row>]]></t>")}</row>`,
      `<x:row r="7"><x:c r="A7"><x:f>2*2</x:f><x:v>4</x:v></x:c><x:c r="B7" s="0"/></x:row>`,
      `<row>\n <c>\n <v>5</v>\n </c>\n</row>`,
    ];
    const sheet = `<worksheet><sheetData>${rows.join("")}</sheetData></worksheet>`;
    expect(await rowsOf({ "a.xlsx": zip({ ...parts, "xl/worksheets/0.xml": sheet }) }, columns)).toEqual([
      [1, "a &lt; é\n"],
      [2, "b😀"],
      [3, "</row><row></row>"],
      [4, null],
      [5, null],
    ]);
    const cut = zip({ ...parts, "xl/worksheets/0.xml": sheet.slice(0, sheet.indexOf("<row spans")) });
    expect(await errorOf({ "a.xlsx": cut }, columns)).toContain("ends too soon");
  });
});
