import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { bronze, open, silver, t } from "medallion";
import { afterAll, expect, test } from "vitest";

// Each case is a query, then its columns' sources. A copy has no role beside it, `rows` is what decides the rows, and ?
// is an unknown.
const CASES = `
select x, y + id as k, 1 as one, count(*) over () as n, current_date as d from a
  x: a.x | k: a.id:compute a.y:compute | one: | n: | d:
select A.X as "Big", case when id > 1 then y end as c, (x::text).lower() as m from A where l[1] > 0 order by y limit 2
  Big: a.x | c: a.id:compute a.y:compute | m: a.x:compute | rows: a.l:filter a.y:sort
select x.abs().greatest(a.y.abs()) as m, l.list_transform(y -> y + id) as n from a
  m: a.x:compute a.y:compute | n: a.id:compute a.l:compute
select a.x, b.x as bx, z from a join b on a.id = b.id
  x: a.x | bx: b.x | z: b.z | rows: a.id:join b.id:join
select * exclude (s, l, y) from a left join b using (x)
  id: a.id | x: a.x | id_1: b.id | z: b.z | rows: a.x:join b.x:join
select id, a.id as own from a right join b using (id)
  id: b.id | own: a.id | rows: a.id:join b.id:join
select id, x from a natural full join b
  id: a.id b.id | x: a.x b.x | rows: a.id:join a.x:join b.id:join b.x:join
select b.* from a full join b using (id)
  id: b.id | x: b.x | z: b.z | rows: a.id:join b.id:join
select * from b anti join a on y = z
  id: b.id | x: b.x | z: b.z | rows: a.y:join b.z:join
select y, z from a asof join b on a.x >= b.x
  y: a.y | z: b.z | rows: a.x:join b.x:join
select k from a, lateral (select y + z as k from b where b.id = a.id)
  k: a.y:compute b.z:compute | rows: a.id:filter b.id:filter
select p, q, #3 as third from b t(p, q)
  p: b.id | q: b.x | third: b.z
with a as (select y as x from a), c(k) as (select x from a), unused as (select 1) select k from c
  k: a.y
select (with b as (select 1 as z) select z from b) as one, z from b
  one: | z: b.z
with recursive r(n, p, q, v) as (select 0, id, x, z from b union all select n + 1, q, v, v from r where n < 2) select p from r
  p: b.id b.x b.z
with recursive r(k, v) using key (k) as (select id, z from b union select k, v + 1 from recurring.r where false) select v from r
  v: b.z:compute | rows: b.id:group
select x, y from a union all select z, id from b
  x: a.x b.z | y: a.y b.id
select x, y from a union all by name select z, id as X from b
  x: a.x b.id | y: a.y | z: b.z
select x from a union select z from b order by z
  x: a.x b.z | rows: a.x:group a.x:sort b.z:group b.z:sort
select x from a except select z from b
  x: a.x | rows: a.x:filter b.z:filter
select (select max(z) from b where b.x = y) as m, y in (select z from b) as i, exists (from b where z = a.x) as e from a
  m: a.y:filter b.x:filter b.z:aggregate | i: a.y:compute b.z:compute | e: a.x:filter b.z:filter
select y as z, (select min(z) from b) as inner_z, (select z) as outer_z, array(select x from b order by z) as xs from a
  z: a.y | inner_z: b.z:aggregate | outer_z: a.y | xs: b.x:aggregate b.z:sort b.z:aggregate
select sum(x) over w as total, lag(y, 1, id) over (order by id) as before from a window w as (partition by y order by id)
  total: a.id:window a.x:aggregate a.y:window | before: a.id:compute a.y:compute
select x from a qualify row_number() over (partition by y order by id) = 1
  x: a.x | rows: a.id:filter a.y:filter
select y as x, x + 1 as k, k * 2 as m, alias.x as n from a where m > 0 order by x
  x: a.y | k: a.x:compute | m: a.x:compute | n: a.y | rows: a.x:filter a.y:sort
select y, sum(x) filter (id > 1) as total, first(x order by id) as f, geomean(x + 1) as g from a group by all
  y: a.y | total: a.id:filter a.x:aggregate | f: a.id:aggregate a.x:aggregate | g: a.x:aggregate | rows: a.y:group
select y as x, max(id) as m from a group by 1 having x > 1
  x: a.y | m: a.id:aggregate | rows: a.y:filter a.y:group
select max(y) as x from a group by x having x > 1 and min(id) > 0
  x: a.y:aggregate | rows: a.id:filter a.x:filter a.x:group
select x + 1 as k, grouping(y) as g from a group by rollup (k, y)
  k: a.x:compute | g: a.y:compute | rows: a.x:group a.y:group
select distinct on (y) x from a order by y, id
  x: a.x | rows: a.id:sort a.y:group a.y:sort
select * exclude (id) replace (x + id as x) rename (z as w) from b
  x: b.id:compute b.x:compute | w: b.z
select * exclude (a.x, b.id, s, l) from a, b
  id: a.id | y: a.y | x: b.x | z: b.z
select max(columns('^(x|y)$')) as "max_\\1", min(columns(c -> c like 'i%')) from a
  max_x: a.x:aggregate | max_y: a.y:aggregate | id: a.id:aggregate
select columns(['z', 'id']) + x, greatest(*columns(* exclude (id))) as g from b where columns('x|z') > 0
  id: b.id:compute b.x:compute | z: b.x:compute b.z:compute | g: b.x:compute b.z:compute | rows: b.x:filter b.z:filter
select * like 'i%' from a
  id: a.id
select b.* not like 'i%' from a, b
  x: b.x | z: b.z
select k.p, k['q'] as q, (k).p + s.q as r from (select {p: x, q: y} as k, s from a)
  p: a.x | q: a.y | r: a.s:compute a.x:compute
select k.* from (select {x: x, q: y} as k from a union all select {q: z, x: id} from b)
  x: a.x b.id | q: a.y b.z
select s.*, t.x as tx from (select a as t, s from a)
  p: a.s:compute | q: a.s:compute | tx: a.x
select s.p, s.q from a, (select z as p from b) s
  p: b.z | q: a.s:compute
select list_transform(l, x -> x + y) as m, [id * x for id in l if id > 0] as n, to_json(s) -> 'p' as j, list_reduce(l, lambda x, y: x + y, 0) as r from a
  m: a.l:compute a.y:compute | n: a.l:compute a.x:compute | j: a.s:compute | r: a.l:compute
select json_type(j -> 'x') as kind from (select to_json({x: x}) as j from a)
  kind: a.x:compute
select unnest(l) as e, x from a
  e: a.l:compute | x: a.x | rows: a.l:join
select unnest(s) from a
  p: a.s:compute | q: a.s:compute | rows: a.s:join
select x, unnest([s], recursive := true) from a
  x: a.x | p: a.s:compute | q: a.s:compute | rows: a.s:join
select e, n, unnest from a, unnest(l) with ordinality u(e, n), unnest([x])
  e: a.l:compute | n: a.l:compute | unnest: a.x:compute | rows: a.l:join a.x:join
select v, range as i from a, (values (x), (y)) w(v), range(2)
  v: a.x a.y | i:
from b pivot (sum(z) for x in (1, 2 as two))
  id: b.id | 1: b.x:filter b.z:aggregate | two: b.x:filter b.z:aggregate | rows: b.id:group
pivot a on x in (1) using sum(y) as total, count(*) as n group by id
  id: a.id | 1_total: a.x:filter a.y:aggregate | 1_n: a.x:filter | rows: a.id:group
from b unpivot include nulls (v for k in (x, z as zed))
  id: b.id | k: | v: b.x b.z
unpivot b on columns(* exclude (id)) into name k value v
  id: b.id | k: | v: b.x b.z | rows: b.x:filter b.z:filter
select v, w from a unpivot include nulls ((v, w) for k in ((x, y), (id, y)))
  v: a.id a.x | w: a.y
select z, name from b, pg_timezone_names() where name = 'UTC'
  z: b.z | name: ? | rows: ?
select "(x + 1)" as k, y from (select x + 1, y from a)
  k: ? | y: a.y
select x from query_table('a')
  x: ? | rows: ?
select y from a natural join (select unnest(struct_insert(s, id := x)) from a)
  y: ?
`
  .trim()
  .split(/\n(?=\S)/)
  .map((text) => text.split("\n  ") as [sql: string, expected: string]);

const columns = {
  a: { id: t.int(), x: t.int(), y: t.int(), s: t.struct({ p: t.int(), q: t.int() }), l: t.array(t.int()) },
  b: { id: t.int(), x: t.int(), z: t.int() },
};
const deps = {
  a: bronze("a", { columns: columns.a, run: () => [] }),
  b: bronze("b", { columns: columns.b, run: () => [] }),
};
const folder = mkdtempSync(join(tmpdir(), "medallion-test-"));
const assets = CASES.map(([sql, expected], index) => {
  const names = expected.split(" | ").map((part) => part.split(":")[0] as string);
  const declared = names.filter((name) => name !== "rows").map((name) => [name, t.string().nullable()]);
  return silver(`q${index}`, { deps, columns: Object.fromEntries(declared), sql });
});
const lake = await open({ assets, lake: folder });
const oracle = await (await DuckDBInstance.create(":memory:", { threads: "1" })).connect();
afterAll(async () => {
  await lake.close();
  rmSync(folder, { recursive: true });
});

const SOURCES = Object.entries(columns).flatMap(([table, own]) => Object.keys(own).map((name) => `${table}.${name}`));

// The same small rows, but for one column, under each of these names.
for (const [variant, changed] of ["none", ...SOURCES].entries()) {
  await oracle.run(`create schema v${variant}`);
  for (const [table, own] of Object.entries(columns)) {
    const cells = Object.keys(own).map((name) => {
      const number = (salt = "") => `(hash(i, '${table}${name}${salt}${changed === `${table}.${name}`}') % 4)::int`;
      const nested = { s: `{p: ${number()}, q: ${number("q")}}`, l: `range(${number()})::int[]` }[name];
      return `${nested ?? number()} as ${name}`;
    });
    await oracle.run(`create table v${variant}.${table} as select ${cells.join(", ")} from range(12) t(i)`);
  }
}

/** For each column of the result, the inputs' columns that are seen to change it. */
async function observedSources(sql: string): Promise<Map<string, string[]>> {
  const results = [];
  for (let variant = 0; variant <= SOURCES.length; variant++) {
    await oracle.run(`use v${variant}`);
    results.push((await oracle.runAndReadAll(`from (${sql})`)).getColumnsObjectJson());
  }
  const spelt = (values = []) =>
    values
      .map((value) => JSON.stringify(value))
      .sort()
      .join();
  const [usual, ...others] = results;
  return new Map(
    Object.keys(usual).map((name) => [name, SOURCES.filter((_, at) => spelt(others[at][name]) !== spelt(usual[name]))]),
  );
}

test.each(CASES.map((each, index) => [...each, assets[index]]))("%s", async (sql, expected, asset) => {
  const found = new Map<string, string[]>();
  for (const { name } of asset.columns) {
    const { edges, unknown } = (await lake.lineage(`${asset.key}.${name}`)).upstream;
    for (const column of [name, null]) {
      const isOwn = (end) => end.asset === asset.key && end.column === column;
      const sources = edges
        .filter(({ to }) => isOwn(to))
        .map(({ from, role }) => `${from.asset.slice(7)}.${from.column}${role === "copy" ? "" : `:${role}`}`);
      found.set(column ?? "rows", [...sources, ...(unknown.some(isOwn) ? ["?"] : [])].sort());
    }
  }
  const wanted = expected.split(" | ").map((part) => part.split(" "));
  expect(Object.fromEntries(found)).toEqual({
    rows: [],
    ...Object.fromEntries(wanted.map(([name, ...sources]) => [name.slice(0, -1), sources.sort()])),
  });

  // Whatever is written above, a column that changes the result has to be in the lineage.
  for (const [name, sources] of await observedSources(sql)) {
    const claimed = [...found.get(name), ...found.get("rows")].map((source) => source.split(":")[0]);
    if (!claimed.includes("?")) expect(claimed, name).toEqual(expect.arrayContaining(sources));
  }
});
