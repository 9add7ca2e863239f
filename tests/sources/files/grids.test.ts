// What `infer` prints for delimited text and workbooks, and what that then loads.
import { join } from "node:path";
import { t } from "medallion";
import { describe, expect, it } from "vitest";
import { inferColumns } from "../../../runtime/sources/files/infer.js";
import { tempFolder } from "../../support/lake.js";
import { errorOf, load, rowsOf, workbook } from "./support.js";

async function inferred(content, given = {}) {
  const told = [];
  const tell = (line) => told.push(line);
  const log = Object.assign(tell, { debug: tell, info: tell, warn: tell, error: tell });
  const { columns, options } = await inferColumns(join(tempFolder({ data: content }), "data"), given, log);
  const declared = columns.map(({ name, type, nullable }) => {
    const column = type.kind === "decimal" ? t.decimal(type.precision, type.scale) : t[type.kind]();
    return [name, nullable ? column.nullable() : column];
  });
  const { lake, error } = await load({ data: content }, Object.fromEntries(declared), options);
  const names = columns.map(({ name }) => name);
  const rows = error ? [] : await lake.query("from bronze.loaded");
  const lines = rows.map((row) => names.map((name) => String(row[name])).join("|")).sort();
  const table = [names.join("|"), ...lines].join(" / ");
  return { table, options, error, told: told.join("\n") };
}

const book = (...rows) => workbook({ One: rows });
const NOT_AVAILABLE = { xml: 't="e"><v>#N/A</v>' };

describe("infer, and then a load", () => {
  it.each([
    ["Tag;A;B\n2024-03-01;4,5;0,2\n2024-03-02;6,1;1,4\n", "tag|a|b / 2024-03-01|4.50|0.20 / 2024-03-02|6.10|1.40"],
    ["Ort;A, C;B, mm\nx;4,5;0,2\ny;6,1;1,4\n", "ort|a_c|b_mm / x|4.50|0.20 / y|6.10|1.40"],
    ["Temp\n4,5\n6,1\n7,2\n", "temp / 4.50 / 6.10 / 7.20"],
    ["Name, in full\nAnn\nBo\n", "name_in_full / Ann / Bo"],
    [",city,n\n0,Oslo,3\n1,Lima,19\n", "column_1|city|n / 0|Oslo|3 / 1|Lima|19"],
    [",city\na,Oslo\nb,Lima\n", "column_1|city / a|Oslo / b|Lima"],
    ["id;\n1;7\n2;9\n", "id|column_2 / 1|7 / 2|9"],
    ["id,,\n1,7,a\n2,9,b\n", "id|column_2|column_3 / 1|7|a / 2|9|b"],
    [",0,1\n0,7,9\n1,5,3\n", "column_1|0|1 / 0|7|9 / 1|5|3"],
    ['"","a","b","c","d"\n"x",1,6,1,2\n', "column_1|a|b|c|d / x|1|6|1|2"],
    ["Title\n\nid,,n,\n1,a,2,\n2,b,3,\n", "id|column_2|n / 1|a|2 / 2|b|3"],
    ["Sales, 2024\n\nname,n\na,1\nb,2\n", "name|n / a|1 / b|2"],
    ["Source,Bank\nland,2020,2021\na,1,2\nb,5,3\n", "land|2020|2021 / a|1|2 / b|5|3"],
    [book([null, "city", "n"], [0, "Oslo", 3], [1, "Lima", 9]), "column_1|city|n / 0|Oslo|3 / 1|Lima|9"],
    [book(["id", "n"], [1, 2, "x"], [2, 3]), "id|n|column_3 / 1|2|x / 2|3|null"],
    ["bird,mass\na,3750\nb,NA\n", "bird|mass / a|3750 / b|null"],
    ["land,mass\nNA,3750\nNO,NA\n", "land|mass / NA|3750 / NO|null"],
    ['{"a": 1}\n{"a": "N/A"}\n', "a / 1 / null"],
    [book(["bird", "mass"], ["a", 37], [NOT_AVAILABLE, NOT_AVAILABLE]), "bird|mass / a|37 / null|null"],
    ["id,n\r\n1,2\r\n\x1a", "id|n / 1|2"],
    ["id,n\n1,a\x1a", "id|n / 1|a"],
    ['[{"id": 1}]\n\x1a', "id / 1"],
  ])("give the table back (%#)", async (content, table) => {
    expect(await inferred(content)).toMatchObject({ table, error: undefined });
  });

  it("keep a column with no header whose first value comes late", async () => {
    for (const content of [
      `a,b,\n${"1,2,\n".repeat(150)}3,4,x\n`,
      book(["a", "b"], ...Array(150).fill([1, 2]), [3, 4, "x"]),
    ])
      expect((await inferred(content)).table).toMatch(/^a\|b\|column_3 .* 3\|4\|x$/);
  });

  it.each([
    ["name,qty\nbolt,4\nnut,5,recount this\nwasher,7\n", "name|qty", "line 3: the row has 3 values"],
    ["name,qty\nnut,5,recount this\n", "name|qty", "line 2: the row has 3 values"],
    ["name;note\na;b\nc;d;e;f\ng;h\n", "name|note", "line 3: the row has 4 values"],
    ["Loja;Cidade;Valor\nCentro;Recife;R$ 1.200,50\nTotal;;R$ 1.200,50\n", "loja|cidade|valor", "looks like totals"],
    [book(["shop", "sum"], ["a", "12 EUR"], ["Totaal", "12 EUR"]), "shop|sum", "looks like totals"],
  ])("both name the row that is wrong (%#)", async (content, table, message) => {
    const naming = expect.stringContaining(message);
    expect(await inferred(content)).toMatchObject({ table, error: naming, told: naming });
  });

  it.each([
    ["decimal", "o;n;lat\na;12.000;48.1372\nb;980;50.1\n", { n: "," }, /a\|12000(\.00)?\|48.1372/],
    ["escape", 'id,text\n1,"say \\"hi\\""\n2,plain\n', "\\", /1\|say "hi" \/ 2\|plain/],
    ["escape", 'id,text\n1,"a\\", b"\n2,"c\\\\"\n', "\\", /1\|a", b \/ 2\|c\\$/],
    ["escape", 'id,text\n1,"5\\""\n2,plain\n', "\\", /1\|5" \/ 2\|plain/],
    ["quote", "id,text\n1,'a, b'\n2,'it''s'\n", "'", /1\|a, b \/ 2\|it's/],
    ["quote", 'id\ttext\n1\t"open\n2\tplain\n', "", /1\|"open \/ 2\|plain/],
    ["header", "1,a\n2,b\n", false, /1\|a \/ 2\|b/],
  ])("ask for %s, which then settles it (%#)", async (option, content, value, table) => {
    await expect(inferred(content)).rejects.toThrow(new RegExp(`[Ss]et ${option}`));
    expect((await inferred(content, { [option]: value })).table).toMatch(table);
  });
});

describe("declared columns", () => {
  const place = { n: t.int(), lat: t.double() };

  it.each([
    "n;lat\n12.000;48.1372\n4.000;50.11\n",
    "n;lat\n12,000;48,1372\n980;50,11\n",
    "n,lat\n12.000,48.1372\n980,50.11\n",
    `n;lat\n${"980;50.11\n".repeat(3000)}12.000;48.1372\n`,
  ])("never take thousands in an integer for decimals (%#)", async (data) => {
    expect(await errorOf({ data }, place)).toContain("Set decimal");
    const decimal = { n: data.includes("12,000") ? "." : "," };
    expect(await rowsOf({ data }, place, { decimal })).toContainEqual([12000, 48.1372]);
  });

  it("keep a backslash that escapes nothing", async () => {
    const data = 'a,b\n"C:\\dir\\",x\n';
    expect(await rowsOf({ data: `${data} \n` }, { a: t.string(), b: t.string() })).toEqual([["C:\\dir\\", "x"]]);
  });

  it("take either remedy for a repeated header", async () => {
    const [data, text] = ["Unit Price,Unit Price,Unit Price\na,b,c\n", t.string()];
    expect(await errorOf({ data }, { unitPrice: text })).toMatch(/"unit_price_2": "unitPrice".* as unit_price_2/);
    expect(await rowsOf({ data }, { unitPrice: text, unit_price_2: text })).toEqual([["a", "b"]]);
    expect(await rowsOf({ data }, { unitPrice: text }, { rename: { unit_price_2: "unitPrice" } })).toEqual([["b"]]);
    expect(await rowsOf({ data }, { unitPrice: text }, { rename: { "Unit Price": "unitPrice" } })).toEqual([["a"]]);
  });
});
