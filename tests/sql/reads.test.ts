import { tmpdir } from "node:os";
import { afterAll, expect, test } from "vitest";
import { Engine } from "../../runtime/engines/duckdb/engine.js";
import { readsOf } from "../../runtime/sql/reads.js";
import { givesBareNull, hasFixedColumns, selectsStar } from "../../runtime/sql/result-shape.js";
import { sparkReadsOf } from "../../runtime/sql/spark-reads.js";
import { parseQuery } from "../../runtime/sql/syntax.js";
import { variationsOf } from "../../runtime/sql/variations.js";

const engine = new Engine({ memoryLimit: "200MB", spillFolder: tmpdir(), root: tmpdir() });
afterAll(() => engine.close());

// Only column a is kept, as if any other were volatile.
const shape = { tables: [["t", ["a", "b", "localtime"]]], columns: ["a"] } as const;
const told = (found) =>
  [...new Set(found.filter(({ feeds }) => feeds.length > 0).map((each) => `${each.kind} ${each.name}`))].join("; ");

test.each([
  ["select current_date a", "date current_date"],
  ["select TODAY() a", "date today()"],
  ["select current_date.year() a", "date current_date"],
  ["select age(b) a from t", "date age()"],
  ["select age(b, b) a from t", ""],
  ["select now()::date a", "date now()"],
  ["select date_trunc('month', current_timestamp) a", "date current_timestamp"],
  ["select date_trunc('hour', now()) a", "time now()"],
  ["from t where b > now()", "time now()"],
  ["from t where b > ago(interval 1 day)", "time ago()"],
  ["select localtimestamp a", "time localtimestamp"],
  ["select current_localtime() a", "time current_localtime()"],
  ["select localtime a from t", ""],
  ["select uuid() a", "random uuid()"],
  ["select list_transform([1], x -> x * random()) a", "random random()"],
  ["from t order by random() limit 1", "random random()"],
  ["from t order by random()", ""],
  ["select 'now()' a, error('x') b -- current_date", ""],
  ["select a, now() b from t", ""],
  ["with s as (select a, now() stamp from t) select a, stamp b from s", ""],
  ["with s as (select a, now() stamp from t) select a from s where stamp > a", "time now()"],
  ["select now() b, b + 1 a", "time now()"],
  ["select distinct a, random() b from t", "random random()"],
  ["from t join 'fees.csv' using (a)", "file fees.csv"],
  ['from "in/fees.csv.gz"', "file in/fees.csv.gz"],
  ["from fees.parquet", "file fees.parquet"],
  ["from READ_CSV(['a.txt', 'b*.txt'], header = true)", "file a.txt; file b*.txt"],
  ['from read_json("a.json")', "file a.json"],
  ["select (select content from read_text($$n.md$$)) a", "file n.md"],
  ["select 1 a, (select content from read_text('n.md')) b", ""],
  ["from query_table('a.csv')", "file a.csv"],
  ["from query('select now() from ''a.csv''')", "time now(); file a.csv"],
  ["from (summarize 'a.csv')", "file a.csv"],
  ["select 'a.csv' a from range(3)", ""],
  ["from read_csv('a' || '.csv')", "unseen read_csv() of a computed name"],
  ["from 'https://example.invalid/a.csv?key=secret'", "unseen a file at a URL"],
])("%s reads: %s", async (sql, expected) => {
  expect(told(await engine.use((session) => readsOf(session, sql, shape)))).toBe(expected);
});

test.each([
  ["select `a` from t where b < current_date()", "time current_date"],
  ['select a, current_timestamp() as b, "now()" as c from t', ""],
  ["select rand() as a from t lateral view explode(b) e as c", "random rand()"],
  ["select * from parquet.`/data/a`", "unseen a file on Spark"],
])("on Spark, %s reads: %s", async (sql, expected) => {
  expect(told(await engine.use((session) => sparkReadsOf(session, sql, shape)))).toBe(expected);
});

test.each([
  ["select sum(d) a from t", "rounding sum()"],
  ["select sum(n) a, sum(d) b from t", ""],
  ["select avg(n / 2) filter (n > 0) a from t having sum(n) > 0 order by avg(n / 2) filter (n > 0)", "rounding avg()"],
  ["select stddev(n) a from t", "rounding stddev()"],
  ["select geomean(n) a from t", "rounding geomean()"],
  ["select sum(d::decimal(18, 2)) a, max(at), 1e400, 1e3, 99999999999999999999999, '{}'::json, [1]::int[] from t", ""],
  ["select sum(d) over (partition by n) a from t", "rounding sum()"],
  ["select sum(d order by d) a from t", "ties sum()"],
  ["select list(n) a from t", "order list()"],
  ["select list_sort(list(n)) a from t", ""],
  ["select list_sum([d]) + list_first([d]) a from t", ""],
  ["select json_group_array(n) a from t", "order json_group_array()"],
  ["select row_number() over () a from t", "window row_number()"],
  ["select count(*) over () a from t", ""],
  ["select n a from t limit 1", "limit limit"],
  ["select distinct on (n) d a from t", "distinct distinct on"],
  ["select n a from t using sample 1", "sample a sample"],
  ["select n a from t tablesample 10%", "sample a sample"],
  ["select n a from t where exists (from t limit 1)", ""],
])("%s varies by: %s", async (sql, expected) => {
  const tables = [["t", 'select 1 n, 1::double d, null::timestamptz "at"']] as const;
  expect(told(await engine.use((session) => variationsOf(session, tables, sql.replace("(at)", '("at")'), ["a"])))).toBe(
    expected,
  );
});

test.each([
  [selectsStar, "from t", true],
  [selectsStar, "select t.* like 'a%' from t", true],
  [selectsStar, "select min(columns('a')) from t", true],
  [selectsStar, "select count(*), a * b from t order by all", false],
  [hasFixedColumns, "select 'a.csv' as pivot_name from t where a = $partition", true],
  [hasFixedColumns, "from fees.csv", false],
  [hasFixedColumns, "select a[$partition] from t", false],
  [hasFixedColumns, "select columns($partition) from t", false],
  [(query) => givesBareNull(query, "a"), "select a: null", true],
  [(query) => givesBareNull(query, "a"), "select b is null a from t", false],
])("the shape of a result, case %#", async (ask, sql, expected) => {
  expect(ask((await engine.use((session) => parseQuery(session, sql))) as never)).toBe(expected);
});
