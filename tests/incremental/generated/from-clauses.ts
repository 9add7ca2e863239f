import { condition, isScalar, match, simpleAggregate } from "./expressions.js";

/*
 * A from clause is `{ sql, columns }`. `draft` is the query being drawn: its `random`, the `tables` that it may read,
 * those that it has `read`, its `ctes`, and `query(depth)`, which draws a subquery.
 */

function spelt(random, name) {
  return random.chance(90) ? name : random.pick([name.toUpperCase(), `"${name}"`, `"${name.toUpperCase()}"`]);
}

function aliased(draft, sql, columns) {
  const alias = `t${draft.aliases++}`;
  const qualify = ({ name, kind }) => {
    const qualified = `${alias}.${spelt(draft.random, name)}`;
    return { name, kind, sql: qualified, qualified };
  };
  return { sql: `${sql} ${alias}`, columns: columns.map(qualify) };
}

export function table(draft) {
  const { random, tables, read, ctes } = draft;
  const cte = ctes.length > 0 && random.chance(40) && random.pick(ctes);
  if (cte) return aliased(draft, cte.name, cte.columns);
  const { name, columns } = read.size > 0 && random.chance(20) ? random.pick([...read]) : random.pick(tables);
  read.add(tables.find((each) => each.name === name));
  return aliased(draft, spelt(random, name), columns);
}

function relation(draft, depth) {
  const { random, ctes } = draft;
  if (depth === 0 || random.chance(70)) return table(draft);
  const { sql, columns } = draft.query(depth - 1);
  if (random.chance(50)) {
    const name = `cte${ctes.length}`;
    ctes.push({ name, columns, sql: `${name} as ${random.pick(["", "", "materialized "])}(${sql})` });
    return aliased(draft, name, columns);
  }
  if (random.chance(85)) return aliased(draft, `(${sql})`, columns);
  // The alias gives each column the name of the next.
  const renamed = columns.map(({ kind }, index) => ({ kind, name: columns[(index + 1) % columns.length].name }));
  const subquery = aliased(draft, `(${sql})`, renamed);
  return { ...subquery, sql: `${subquery.sql}(${renamed.map(({ name }) => name).join(", ")})` };
}

const JOINS = { inner: 14, left: 9, right: 3, full: 3, semi: 2, anti: 2, comma: 2, cross: 1, lateral: 1, asof: 1 };

function lateralJoin(draft, left) {
  const { random } = draft;
  const inner = table(draft);
  const { sql, kind } = simpleAggregate(random, inner.columns);
  const subquery = `(select ${sql} as found from ${inner.sql} where ${match(random, left.columns, inner.columns)})`;
  const right = aliased(draft, subquery, [{ name: "found", kind }]);
  return { sql: `${left.sql} cross join lateral ${right.sql}`, columns: [...left.columns, ...right.columns] };
}

function asofJoin(draft, left) {
  const inner = table(draft);
  const [a, b] = [left, inner].map(({ columns }) => draft.random.pick(columns.filter(({ kind }) => kind === "int")));
  if (!a || !b) return { ...left, sql: `${left.sql} semi join ${inner.sql} on true` };
  const right = aliased(draft, `(select distinct ${b.sql} as step from ${inner.sql})`, [{ name: "step", kind: "int" }]);
  const sql = `${left.sql} asof join ${right.sql} on ${a.sql} >= ${right.columns[0].sql}`;
  return { sql, columns: [...left.columns, ...right.columns] };
}

function join(draft, left, depth, isOnly) {
  const { random } = draft;
  const kind = random.weighted(JOINS);
  if (kind === "lateral") return lateralJoin(draft, left);
  if (kind === "asof") return asofJoin(draft, left);
  const right = relation(draft, depth);
  const columns = kind === "semi" || kind === "anti" ? left.columns : [...left.columns, ...right.columns];
  if (kind === "cross" && isOnly) return { sql: `${left.sql} cross join ${right.sql}`, columns };
  const on = match(random, left.columns, right.columns);
  if (kind === "comma" && isOnly) return { sql: `${left.sql}, ${right.sql}`, columns, where: on };
  const joined = `${left.sql} ${kind === "comma" || kind === "cross" ? "inner" : kind} join ${right.sql}`;
  const shared = left.columns.filter(
    (a) => isScalar(a) && right.columns.some((b) => b.name === a.name && b.kind === a.kind),
  );
  const using = shared.find(({ name }) => name === "k") ?? shared[0];
  if (using && isOnly && random.chance(25))
    return { sql: `${joined} using (${using.name})`, columns: [{ ...using, sql: using.name }, ...columns] };
  const also = random.chance(15) ? ` and ${condition(random, random.pick([left, right]).columns)}` : "";
  return { sql: `${joined} on ${on}${also}`, columns };
}

/** One relation, whose columns are mostly named without it. */
export function oneRelation(draft, depth) {
  const { sql, columns } = relation(draft, depth);
  if (draft.random.chance(30)) return { sql, columns };
  return { sql, columns: columns.map((column) => ({ ...column, sql: spelt(draft.random, column.name) })) };
}

export function fromClause(draft, depth) {
  const joins = Number(draft.random.weighted({ 0: 13, 1: 6, 2: 1 }));
  if (joins === 0) return oneRelation(draft, depth);
  const first = join(draft, relation(draft, depth), depth, joins === 1);
  return joins === 1 ? first : join(draft, first, 0, false);
}

const qualified = (columns) => columns.map((column) => ({ ...column, sql: column.qualified }));

/** A subquery that gives one value, mostly for each outer row. */
export function scalarSubquery(draft, outer) {
  const { random } = draft;
  const inner = table(draft);
  const { sql, kind } = simpleAggregate(random, inner.columns);
  const where = random.chance(70) ? ` where ${match(random, qualified(outer), inner.columns)}` : "";
  return { sql: `(select ${sql} from ${inner.sql}${where})`, kind };
}

function subqueryCondition(draft, outer) {
  const { random } = draft;
  const form = random.pick(["exists", "not exists", "in", "not in", "> any", "scalar"]);
  if (form === "scalar") return condition(random, [scalarSubquery(draft, outer)]);
  const inner = table(draft);
  const [a, b] = [outer, inner.columns].map((columns) => random.pick(columns.filter(({ kind }) => kind === "int")));
  const correlation = match(random, qualified(outer), inner.columns);
  if (form.endsWith("exists") || !a || !b)
    return `${form.startsWith("not") ? "not " : ""}exists (select 1 from ${inner.sql} where ${correlation})`;
  const where = random.chance(25) ? correlation : condition(random, inner.columns);
  return `${a.sql} ${form} (select ${b.sql} from ${inner.sql} where ${where})`;
}

/** The from clause with its where clause, if it gets one. */
export function filtered(draft, { sql, columns, where = "" }) {
  const { random } = draft;
  const conditions = [
    where,
    random.chance(35) && condition(random, columns),
    random.chance(10) && subqueryCondition(draft, columns),
  ].filter(Boolean);
  return `from ${sql}${conditions.length > 0 ? ` where ${conditions.join(" and ")}` : ""}`;
}
