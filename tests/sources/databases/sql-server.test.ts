// What can be tested of SQL Server without one: the SQL that it is sent, its types, and the driver's events.
import { describe, expect, it } from "vitest";
import { build, daysAgo, loadsOf, openCopy, outcomes, row, statesOf } from "./fixtures.js";
import { tdsServer } from "./tds-server.js";

const WIDE = "1234567890123456789012345678.0123456789";

/** The catalogue's type; what is selected; what comes back; the lake's type; the value there. */
const TYPES = [
  ["tinyint", "[c]", 255, "INTEGER", 255],
  ["bigint", "[c]", -(2n ** 63n), "BIGINT", "-9223372036854775808"],
  ["bit", "[c]", null, "BOOLEAN", null],
  ["float", "[c]", null, "DOUBLE", null],
  ["numeric(38,10)", "CONVERT(varchar(42), [c])", WIDE, "DECIMAL(38,10)", WIDE],
  [
    "money",
    "CONVERT(varchar(42), CAST([c] AS decimal(19,4)))",
    "922337203685477.5807",
    "DECIMAL(19,4)",
    "922337203685477.5807",
  ],
  ["smallmoney", "CONVERT(varchar(42), CAST([c] AS decimal(19,4)))", "-0.0001", "DECIMAL(10,4)", "-0.0001"],
  ["date", "CONVERT(varchar(10), [c], 23)", "0001-01-01", "DATE", "0001-01-01"],
  ["datetime", "CONVERT(varchar(27), [c], 121)", "2024-03-10 02:30:00.997", "TIMESTAMP", "2024-03-10T02:30:00.997000"],
  [
    "datetime2(6)",
    "CONVERT(varchar(27), [c], 121)",
    "2024-03-10 02:30:00.000701",
    "TIMESTAMP",
    "2024-03-10T02:30:00.000701",
  ],
  [
    "datetime2(7)",
    "CONVERT(varchar(27), [c], 121)",
    "2024-03-10 02:30:00.0007011",
    "VARCHAR",
    "2024-03-10 02:30:00.0007011",
  ],
  [
    "datetimeoffset(3)",
    "CONVERT(varchar(34), [c], 126)",
    "2024-01-31T05:00:00.001-03:30",
    "VARCHAR",
    "2024-01-31T05:00:00.001-03:30",
  ],
  ["time(7)", "CONVERT(varchar(16), [c], 121)", "23:59:59.9999999", "VARCHAR", "23:59:59.9999999"],
  ["uniqueidentifier", "LOWER(CONVERT(char(36), [c]))", null, "VARCHAR", null],
  ["nvarchar", "[c]", "007 漢", "VARCHAR", "007 漢"],
  ["varchar", "CONVERT(nvarchar(max), [c])", "\u0081\u009d", "VARCHAR", "\u0081\u009d"],
  ["xml", "CONVERT(nvarchar(max), [c])", "<a/>", "VARCHAR", "<a/>"],
  ["hierarchyid", "[c].ToString()", "/1/3/", "VARCHAR", "/1/3/"],
  ["geography", "[c].AsTextZM()", "POINT (1.5 2 3 4)", "VARCHAR", "POINT (1.5 2 3 4)"],
  ["timestamp", "CONVERT(varbinary(max), [c])", null, "BLOB", null],
] as const;

const catalogued = (table, name, type, key = null) => ["Sales", table, null, name, type, key ? "NO" : "YES", null, key];

/** Answers the catalogue's query and the checksum's itself. */
function serverWith(columns, answer) {
  return tdsServer((sql) => {
    if (sql.includes("sys.columns")) return { rows: columns };
    return sql.includes("HASHBYTES") ? { rows: [["1"]] } : answer(sql);
  });
}

describe("SQL Server", () => {
  it("has each type selected in the form that its driver cannot spoil", async () => {
    const columns = TYPES.map(([type], at) => catalogued("Odd", `c${at}`, type));
    const { url, queries } = await serverWith(columns, () => ({ rows: [TYPES.map((each) => each[2])] }));
    const lake = await openCopy(url, [row("Odd")]);
    await build(lake);
    const selected = TYPES.map(([, expression], at) => expression.replace("[c]", `[c${at}]`));
    expect(queries.at(-1)?.sql).toBe(`SELECT ${selected.join(", ")} FROM [Sales].[Odd]`);
    expect(queries[0]?.values).toEqual(["Sales", "Odd"]);
    const [types] = await lake.query("select typeof(columns(*)) as '\\0' from bronze.adw_sales_odd");
    const [values] = await lake.query("from bronze.adw_sales_odd");
    expect(TYPES.map(([type], at) => [type, types[`c${at}`], values[`c${at}`]])).toEqual(
      TYPES.map((each) => [each[0], each[3], each[4]]),
    );
  });

  it("is sent quoted names, bound values, and ranges that cover nulls", async () => {
    const columns = [catalogued("A]b", "I]d", "int", "1"), catalogued("A]b", "Modified", "date")];
    const { url, queries } = await serverWith(columns, (sql) => ({ rows: sql.includes("MIN(") ? [[1, 90]] : [] }));
    const lake = await openCopy(url, [
      row("A]b", { filter: "Modified >= :since and [x;:y] = N':z'", partition_column: "I]d", num_partitions: 3 }),
    ]);
    await build(lake);
    queries.length = 0;
    await build(lake, { refresh: true, params: { run_date: daysAgo(10) } });

    const since = daysAgo(11);
    const from = "FROM [Sales].[A]]b] WHERE (Modified >= CAST(@p1 AS date) and [x;:y] = N':z')";
    const select = `SELECT [I]]d], CONVERT(varchar(10), [Modified], 23) ${from}`;
    const hash =
      "HASHBYTES('SHA2_256', (SELECT [I]]d] AS c0, CONVERT(varchar(10), [Modified], 23) AS c1 FOR JSON PATH))";
    const nulls = from.replace("Modified >= CAST(@p1 AS date)", "((Modified) IS NULL)");
    const expected = [
      {
        sql: `SELECT CONCAT(SUM(h), '') FROM (SELECT CAST(CAST(SUBSTRING(${hash}, 1, 7) AS bigint) AS decimal(38,0)) AS h ${nulls}) AS hashed`,
        values: [],
      },
      {
        sql: `SELECT CONCAT(SUM(h), '') FROM (SELECT CAST(CAST(SUBSTRING(${hash}, 1, 7) AS bigint) AS decimal(38,0)) AS h ${from}) AS hashed`,
        values: [since],
      },
      { sql: `SELECT MIN([I]]d]), MAX([I]]d]) ${from}`, values: [since] },
      { sql: `${select} AND ([I]]d] < CAST(@p2 AS bigint) OR [I]]d] IS NULL)`, values: [since, "31"] },
      {
        sql: `${select} AND [I]]d] >= CAST(@p2 AS bigint) AND [I]]d] < CAST(@p3 AS bigint)`,
        values: [since, "31", "61"],
      },
      { sql: `${select} AND [I]]d] >= CAST(@p2 AS bigint)`, values: [since, "61"] },
    ];
    const sent = new Map(
      queries.filter(({ sql }) => !sql.includes("sys.columns")).map(({ sql, values }) => [sql, values]),
    );
    expect(sent).toEqual(new Map(expected.map(({ sql, values }) => [sql, values])));
  });

  it.each([
    [undefined, "written"],
    ["Divide by zero error encountered.", "DATABASE_FAILED"],
  ])(
    "gives its last, partial batch, and an error after the rows is not taken for their end (%s)",
    async (error, outcome) => {
      const rows = Array.from({ length: 6500 }, (_, id) => [id]);
      const { url } = await serverWith([catalogued("Line", "id", "int", "1")], () => ({ rows, error }));
      const lake = await openCopy(url, [row("Line")]);
      expect(outcomes(await lake.materialize())["bronze.adw_sales_line"]).toBe(outcome);
      expect((await statesOf(lake))["bronze.adw_sales_line"]).toBe(error ? "missing" : "current");
      expect(await loadsOf(lake, "Line")).toMatchObject([
        error ? { error: expect.stringContaining("Divide by zero") } : { movements: 6500 },
      ]);
    },
  );

  it("is not spoken to in the clear unless the URL says so", async () => {
    const { url, queries } = await serverWith([], () => ({ rows: [] }));
    const lake = await openCopy(url.replace("?encrypt=false", ""), [row("Line")]);
    expect((await lake.materialize()).steps[0].error.message).toContain("it offers no encryption");
    expect(queries).toEqual([]);
  });
});
