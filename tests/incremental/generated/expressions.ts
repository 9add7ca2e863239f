/*
 * A value is `{ sql, kind }`, with a `name` if it is a plain column. Every expression gives the same result whatever
 * the order of the rows: doubles are multiples of a quarter, so their sums are exact.
 */

export const isScalar = ({ kind }) => kind !== "list";
const isNumber = ({ kind }) => ["int", "decimal", "double"].includes(kind);
export const listed = (values) => values.map(({ sql }) => sql).join(", ");

const TRANSFORMS = {
  int: [
    ["@ % 2", "int"],
    ["@ + 1", "int"],
    ["coalesce(@, 0)", "int"],
    ["nullif(@, 1)", "int"],
    ["case when @ > 2 then 'high' else 'low' end", "text"],
    ["cast(@ as varchar)", "text"],
    ["@ / 4", "double"],
  ],
  text: [
    ["upper(@)", "text"],
    ["coalesce(@, 'a')", "text"],
    ["left(@, 1)", "text"],
    ["length(@)", "int"],
  ],
  decimal: [
    ["@ * 2", "decimal"],
    ["cast(@ as integer)", "int"],
    ["round(@, 1)", "decimal"],
  ],
  double: [
    ["abs(@)", "double"],
    ["floor(@)", "double"],
  ],
  time: [
    ["date_trunc('day', @)", "time"],
    ["date_trunc('month', @)", "time"],
    ["cast(date_trunc('week', @) as date)", "date"],
    ["cast(@ as date)", "date"],
    ["day(@)", "int"],
  ],
  date: [["@ + 1", "date"]],
  list: [
    ["len(@)", "int"],
    ["@[1]", "int"],
    ["list_transform(@, lambda k: k + 1)", "list"],
  ],
};

const COMPARISONS = {
  int: ["> 0", "< 4", "<> 2", "in (0, 1, 3, 4)", "between 1 and 20", "is distinct from 1"],
  text: ["<> 'b'", ">= 'a'", "not like 'A%'"],
  decimal: ["> 0.5", "< 7"],
  double: ["> 0.25", "< 2"],
  time: [">= '2024-01-02'", "< '2024-01-03'"],
  date: [">= '2024-01-02'"],
  list: ["<> []"],
};

/** A column, or an expression of one or two. */
export function value(random, columns, plainPercent = 70) {
  const column = random.pick(columns);
  if (random.chance(plainPercent)) return column;
  const other = random.pick(columns.filter(({ kind }) => kind === column.kind));
  if (random.chance(15)) return { sql: `coalesce(${column.sql}, ${other.sql})`, kind: column.kind };
  const [template, kind] = random.pick(TRANSFORMS[column.kind]);
  return { sql: `(${template.replace("@", column.sql)})`, kind };
}

export function condition(random, columns) {
  const { sql, kind } = value(random, columns, 85);
  const test = `${sql} ${random.chance(15) ? "is not null" : random.pick(COMPARISONS[kind])}`;
  return random.chance(20) ? `(${test} or ${random.pick(columns).sql} is null)` : test;
}

/** Values to group or divide by. Most are a time or a column that tables are joined on, as in real queries. */
export function keys(random, columns, most = 2) {
  const usual = columns.filter(({ name }) => ["k", "g", "seen"].includes(name));
  const drawn = random.several(1, most, () =>
    value(random, usual.length > 0 && random.chance(60) ? usual : columns, 70),
  );
  return [...new Map(drawn.map((key) => [key.sql, key])).values()];
}

/** A condition that ties rows of one side to rows of the other, now and then across types or under a collation. */
export function match(random, left, right) {
  const pairs = left.filter(isScalar).flatMap((a) => right.map((b) => [a, b]));
  const alike = pairs.filter(([a, b]) => a.kind === b.kind || (isNumber(a) && isNumber(b)));
  const usual = alike.filter(([a, b]) => ["k k", "k k", "k id", "id id", "g g"].includes(`${a.name} ${b.name}`));
  const [a, b] = random.pick(usual.length > 0 && random.chance(85) ? usual : alike) ?? [];
  if (!a) return "true";
  if (a.kind === "text" && random.chance(20)) return `${a.sql} collate nocase = ${b.sql}`;
  if (a.kind === "int" && random.chance(8)) return `${a.sql} + 1 = ${b.sql}`;
  return `${a.sql} ${random.weighted({ "=": 16, "is not distinct from": 3, "<": 1 })} ${b.sql}`;
}

/** An aggregate whose stored result can be combined with that of new rows, unless it sums doubles. */
export function simpleAggregate(random, columns) {
  const argument = value(random, columns, 85);
  const name = random.pick(["count", "min", "max", ...(isNumber(argument) ? ["sum", "sum", "sum"] : [])]);
  const filter = random.chance(12) ? ` filter (where ${condition(random, columns)})` : "";
  if (random.chance(20)) return { sql: `count(*)${filter}`, kind: "int" };
  return { sql: `${name}(${argument.sql})${filter}`, kind: name === "count" ? "int" : argument.kind };
}

export function anyAggregate(random, columns) {
  const { sql, kind } = value(random, columns);
  const simple = simpleAggregate(random, columns);
  const ofWholeNumbers = [
    { sql: `sum(distinct ${sql})`, kind },
    { sql: `floor(avg(${sql}) * 4) / 4`, kind: "double" },
    { sql: `list(${sql} order by ${sql})`, kind: "list" },
    { sql: `max(${sql}) - min(${sql})`, kind },
    { sql: `coalesce(sum(${sql}), 7)`, kind },
    { sql: `cast(sum(${sql} / 4) as integer)`, kind },
    { sql: `max(${sql}, 2)`, kind: "list" },
  ];
  return random.pick([
    simple,
    value(random, [simple], 0),
    { sql: `count(distinct ${sql})`, kind: "int" },
    { sql: `first(${sql} order by ${sql} desc)`, kind },
    { sql: `cast(count(${sql}) as varchar)`, kind: "text" },
    ...(kind === "int" ? ofWholeNumbers : []),
  ]);
}

/** A window function, and the values that divide its rows. An order over all columns leaves ties only between equal rows. */
export function windowed(random, columns) {
  const by = random.chance(90) ? keys(random, columns) : [];
  const collated = by.map(({ sql, kind }) => (kind === "text" && random.chance(15) ? `${sql} collate nocase` : sql));
  const partition = by.length > 0 ? `partition by ${collated.join(", ")}` : "";
  const order = `order by ${random.pick(columns).qualified}${random.pick(["", " desc"])}`;
  const totalOrder = `${order}, ${columns.map(({ qualified }) => qualified).join(", ")}`;
  const [aggregate, column] = [simpleAggregate(random, columns), random.pick(columns)];
  const call = random.pick([
    { sql: `row_number() over (${partition} ${totalOrder})`, kind: "int" },
    { sql: `${random.pick(["rank", "dense_rank"])}() over (${partition} ${order})`, kind: "int" },
    { sql: `count(*) over (${partition})`, kind: "int" },
    { sql: `${aggregate.sql} over (${partition} ${random.pick(["", order])})`, kind: aggregate.kind },
    { sql: `first_value(${column.sql}) over (${partition} ${totalOrder})`, kind: column.kind },
  ]);
  return { call, by, ranking: `${random.pick(["rank", "dense_rank"])}() over (${partition} ${order})` };
}
