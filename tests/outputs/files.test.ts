import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fromTable, output, t, values } from "medallion";
import { expect, test } from "vitest";
import { filesAt, openLake, tempFolder, tempLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";
import { build, days, failure, feed, ids, inPython, planned, run, statusOf } from "../support/projects.js";

const one = feed("one", ids(1)).asset;

/** Writes a query to a new file of that name, and gives its path. */
async function exported(name, sql, options = {}) {
  const to = join(tempFolder(), name);
  const lake = await openLake([output("o", { deps: { one }, sql, to, ...options })]);
  await build(lake);
  return { to, lake, text: () => readFileSync(to, "utf8") };
}

const EVERY_TYPE = `select 9007199254740993 as big, -1234567890123456789.50::decimal(21,2) as exact, 0.1::float as single,
  'nan'::double as nan, true as yes, date '1850-02-03' as day, timestamptz '2024-01-02 03:04:05.000006+00' as instant,
  'a'::blob as bytes, [1.10, null] as list, {'j': '{"n":\n12345678901234567890}'::json} as nested, map {1: 'é'} as pairs,
  null::int as nothing`;

test("a CSV file has every digit, and text that looks like a formula is escaped, in the header too", async () => {
  const { text } = await exported(
    "a.csv",
    `${EVERY_TYPE}, '=1+1' as "@sum", '-2' as minus, '' as empty, 'a,"b"\n' as quoted`,
  );
  expect(text()).toBe(
    "big,exact,single,nan,yes,day,instant,bytes,list,nested,pairs,nothing,'@sum,minus,empty,quoted\n" +
      '9007199254740993,-1234567890123456789.50,0.1,NaN,true,1850-02-03,2024-01-02T03:04:05.000006Z,YQ==,"[1.10,null]",' +
      `"{""j"":{""n"": 12345678901234567890}}","{""1"":""é""}",,'=1+1,'-2,"","a,""b""\n"\n`,
  );
  expect((await exported("b.csv", "select null::int as n")).text()).toBe('n\n""\n');
});

test("JSON Lines has every digit", async () => {
  expect((await exported("a.jsonl", `${EVERY_TYPE}, '=1' as formula`)).text()).toBe(
    '{"big":9007199254740993,"exact":-1234567890123456789.50,"single":0.1,"nan":"NaN","yes":true,"day":"1850-02-03",' +
      '"instant":"2024-01-02T03:04:05.000006Z","bytes":"YQ==","list":[1.10,null],"nested":{"j":{"n": 12345678901234567890}},' +
      '"pairs":{"1":"é"},"nothing":null,"formula":"=1"}\n',
  );
});

test.runIf(needs(python, "pyarrow"))(
  "Parquet keeps the types, the order of many rows, and the columns of no rows",
  async () => {
    const folder = tempFolder();
    const queries = {
      types: EVERY_TYPE,
      many: "select n from range(300000) r(n) order by n desc",
      none: "from one where false",
    };
    const outputs = Object.entries(queries).map(([name, sql]) =>
      output(name, { deps: { one }, sql, to: `${folder}/${name}.parquet` }),
    );
    await build(await openLake(outputs));
    const script = `
import pyarrow.parquet as pq
types, many, none = [pq.read_table(f"{path}/{name}.parquet") for name in ["types", "many", "none"]]
result = [[f"{column.type} {column[0]}" for column in types.select(["big", "exact", "day", "instant"]).columns],
          many["n"].to_pylist() == list(range(299999, -1, -1)), none.to_pydict()]`;
    expect(await inPython(folder, script)).toEqual([
      [
        "int64 9007199254740993",
        "decimal128(21, 2) -1234567890123456789.50",
        "date32[day] 1850-02-03",
        "timestamp[us, tz=UTC] 2024-01-02 03:04:05.000006+00:00",
      ],
      true,
      { id: [] },
    ]);
  },
);

test("no rows give a file all the same", async () => {
  expect((await exported("a.csv", "from one where false")).text()).toBe("id\n");
  expect((await exported("a.jsonl", "from one where false")).text()).toBe("");
});

test("a query that fails, or a value that misses its declared column, leaves the old file", async () => {
  const { to, lake, text } = await exported("a.csv", "from one");
  const edited = (options) => openLake([output("o", { deps: { one }, to, ...options })], { lake: lake.path });
  const late = "select if(n < 5000, n, error('broken')) as n from range(9000) r(n)";
  expect(await failure(await edited({ sql: late }))).toContain("broken");
  expect(await failure(await edited({ sql: "select null::int as id", columns: { id: t.int() } }))).toMatch(
    /^VALUE_INVALID/,
  );
  const unbound = await edited({ sql: "select absent from one" });
  expect((await unbound.check()).errors).toMatchObject([{ asset: "output.o", code: "SQL_INVALID" }]);
  expect(text()).toBe("id\n1\n");
  expect(readdirSync(join(to, ".."))).toEqual(["a.csv"]);
});

test("a file that is deleted or changed is written again, and one that is only touched is not", async () => {
  const { to, lake, text } = await exported("a.csv", "from one");
  const { mtime } = statSync(to);
  utimesSync(to, 0, 0);
  expect(await planned(lake)).toEqual([]);
  const sameSizeAndTime = () => {
    writeFileSync(to, "id\n2\n");
    utimesSync(to, mtime, mtime);
  };
  for (const [harm, fate] of [
    [sameSizeAndTime, "changed"],
    [() => rmSync(to), "deleted"],
  ]) {
    harm();
    expect((await statusOf(lake, "output.o")).reasons).toEqual([{ kind: "modified", message: `${to} was ${fate}` }]);
    expect(await run(lake)).toEqual({ "output.o": "written" });
    expect(text()).toBe("id\n1\n");
  }
  rmSync(to);
  mkdirSync(to);
  expect(await failure(lake)).toMatch(/^STORAGE_FAILED .*a\.csv/);
});

test("a file beside the lake, in a store too, is written and watched", async () => {
  const folder = await tempLake();
  const partitions = values({ column: "k", keys: ["a/b"] });
  const lake = await openLake([
    output("o", { deps: { one }, partitions, sql: "from one", to: `${folder}/x/{partition}.csv` }),
  ]);
  await build(lake);
  expect(await planned(lake)).toEqual([]);
  for (const harm of ["write", "remove"]) {
    await filesAt(folder)[harm]("x/a%2Fb.csv", "id\n2\n");
    expect(await run(lake)).toEqual({ "output.o a/b": "written" });
    expect(await filesAt(folder).read("x/a%2Fb.csv")).toBe("id\n1\n");
  }
});

test("each partition has a file with the query's columns, and no key leads out of the folder", async () => {
  const keys = ["../up", "..", "a/b", "a%2Fb", "$&", "São Paulo", "c:\\d"];
  const names = feed(
    "names",
    keys.map((name) => ({ name })),
    { columns: { name: t.string() } },
  ).asset;
  const partitions = fromTable({ column: "place", asset: names, key: "name" });
  const folder = tempFolder();
  const declare = (name, sql) =>
    output(name, { deps: { one }, partitions, sql, to: `${folder}/${name}/{partition}/x.csv` });
  await build(
    await openLake([declare("plain", "from one"), declare("keyed", "select $partition as place, id from one")]),
  );
  expect(readdirSync(folder).sort()).toEqual(["keyed", "plain"]);
  expect(readdirSync(join(folder, "plain")).sort()).toEqual(
    ["%2E.%2Fup", "%2E%2E", "a%2Fb", "a%252Fb", "$&", "São Paulo", "c%3A%5Cd"].sort(),
  );
  expect(readFileSync(join(folder, "plain/a%2Fb/x.csv"), "utf8")).toBe("id\n1\n");
  expect(readFileSync(join(folder, "keyed/a%2Fb/x.csv"), "utf8")).toBe("place,id\na/b,1\n");
});

test("another path, other columns and another order of them are edits, and are never refused", async () => {
  const folder = tempFolder();
  const lake = tempFolder();
  const declare = (options) => {
    const given = { deps: { one }, partitions: days("2024-01-01"), to: `${folder}/{partition}.csv` };
    return openLake([output("o", { ...given, sql: "select 1 as a, 2 as b", ...options })], { lake });
  };
  const written = async (options, name = "2024-01-01.csv") => {
    await build(await declare(options));
    return readFileSync(join(folder, name), "utf8");
  };
  expect(await written({ columns: { a: t.int(), b: t.int() } })).toBe("a,b\n1,2\n");
  expect(await written({ columns: { b: t.int(), a: t.int() } })).toBe("b,a\n2,1\n");
  expect(await written({ sql: "select 'x' as c" })).toBe("c\nx\n");
  expect(await written({ sql: "select 'x' as c", to: `${folder}/v{partition}.csv` }, "v2024-01-01.csv")).toBe("c\nx\n");
});

test("two outputs cannot write one file", async () => {
  const opening = (...outputs) =>
    openLake(
      outputs.map(([to, partitions], index) => output(`o${index}`, { deps: { one }, sql: "from one", to, partitions })),
    );
  const listed = values({ column: "k", keys: ["north"] });
  for (const pair of [
    [["out/a.csv"], ["./out/../out/A.csv"]],
    [
      ["{partition}.csv", days()],
      ["{partition}.csv", days()],
    ],
    [["{partition}.csv", days()], ["2024-01-02.csv"]],
    [["north.csv"], ["{partition}.csv", listed]],
  ])
    await expect(opening(...pair)).rejects.toThrow(/where output\.o\d writes too/);
  await opening(["{partition}.csv", days()], ["{partition}.csv", listed], ["total.csv"]);
});
