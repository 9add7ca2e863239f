// What Spark, Hive and data warehouses write.
import { readFileSync } from "node:fs";
import { bronze, files, t } from "medallion";
import { describe, expect, it } from "vitest";
import { cli, openLake, tempFolder } from "../../support/lake.js";
import { errorOf, rowsOf } from "./support.js";

const fixture = (name) => ({ [name]: readFileSync(new URL(`../../fixtures/parquet/${name}`, import.meta.url)) });

async function readFolder(contents, columns, pattern = "") {
  const asset = bronze("a", { from: files(tempFolder(contents) + pattern), columns });
  const lake = await openLake([asset]);
  expect((await lake.materialize()).steps[0].error?.message).toBeUndefined();
  return (await lake.query("from bronze.a order by all")).map((row) => Object.values(row));
}

describe("a Parquet decimal of over 38 digits", () => {
  const wide = fixture("wide-decimals.parquet");

  it("is read exactly, nested too", async () => {
    expect(await rowsOf(fixture("decimal-40.parquet"), { amount: t.decimal(18, 2) })).toEqual([["1.50"], ["1234.25"]]);
    expect(await rowsOf(fixture("decimal-40.parquet"), { amount: t.double() })).toEqual([[1.5], [1234.25]]);
    const columns = { list: t.array(t.decimal(9, 2)), pair: t.struct({ ratio: t.double(), price: t.decimal(38, 3) }) };
    expect(await rowsOf(wide, columns)).toEqual([
      [["1.50", "-2.25"], { ratio: 0.5, price: "123456789012345678901234.567" }],
    ]);
  });

  it("is inferred as a decimal", async () => {
    const { stdout } = await cli(tempFolder(fixture("decimal-40.parquet")), ["infer", "decimal-40.parquet"]);
    expect(stdout).toContain("amount: t.decimal(38, 2)");
  });

  it("is refused where a value needs those digits, unless its column is left out or loses none", async () => {
    expect(await errorOf(wide, { huge: t.double() })).toMatch(/FILE_INVALID.*decimal\(45, 0\) values in "huge"/);
    expect(await errorOf(wide, { big_numeric: t.string() })).toContain("decimal(76, 38)");
    expect(await rowsOf(wide, { id: t.int(), big_numeric: t.decimal(9, 2) })).toEqual([[1, "19.99"]]);
  });
});

describe("a job's output folder", () => {
  const marks = { _SUCCESS: "", _committed_81: "{}", _started_81: "", ".part-0.csv.crc": "x" };

  it("is loaded without the job's own files", async () => {
    const contents = { ...marks, "part-0.csv": "id\n1\n", "_2.csv": "id\n2\n", "_temporary/0/part-1.csv": "id\n9\n" };
    for (const pattern of ["", "/**"]) expect(await readFolder(contents, { id: t.int() }, pattern)).toEqual([[1], [2]]);
  });

  it("is read through its partition folders", async () => {
    const contents = {
      ...marks,
      "year=2023/m=1/a.csv": "id\n1\n",
      "year=2024/m=1/a.csv": "id\n2\n",
      "old/a.csv": "id\n9\n",
    };
    expect(await readFolder(contents, { id: t.int() })).toEqual([[1], [2]]);
  });

  it("fills columns from those folders in every format, unless the file has them", async () => {
    const contents = {
      "Year=2023/city=S%C3%A3o Paulo%2FSP/a.csv": "amount\n1\n",
      "Year=2023/city=it's/a.jsonl": '{"amount": 2}\n',
      "Year=2024/city=__HIVE_DEFAULT_PARTITION__/a.parquet": fixture("decimal-40.parquet")["decimal-40.parquet"],
      "Year=2025/city=x/a.csv": "amount,year\n3,1999\n",
    };
    expect(await readFolder(contents, { amount: t.double(), year: t.int(), city: t.string().nullable() })).toEqual([
      [1, 2023, "São Paulo/SP"],
      [1.5, 2024, null],
      [2, 2023, "it's"],
      [3, 1999, "x"],
      [1234.25, 2024, null],
    ]);
    const { stdout } = await cli(tempFolder({ ...marks, "out/year=2023/a.csv": "id\n1\n" }), ["infer", "out"]);
    expect(stdout).toContain("year: t.int()");
  });
});
