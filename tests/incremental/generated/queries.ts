import { anyAggregate, condition, keys, listed, simpleAggregate, value, windowed } from "./expressions.js";
import { filtered, fromClause, oneRelation, scalarSubquery, table } from "./from-clauses.js";

/* A query is `{ sql, columns }`, and each of its columns is `{ name, kind }`. */

/** Names the values. Some get the name of an input column that they are not. */
function selectList(random, values, inputs) {
  const columns = [];
  const items = values.map(({ sql, kind, name: own }, index) => {
    const shadowed = random.chance(12) && random.pick(inputs.filter((input) => input.kind === kind))?.name;
    const isFree = (name) => name && name !== "part" && !columns.some((column) => column.name === name);
    const name = [shadowed, own, `c${index}`, `d${index}`, `e${index}`, `f${index}`].find(isFree);
    columns.push({ name, kind });
    return name === own ? sql : `${sql} as ${random.chance(5) ? name.toUpperCase() : name}`;
  });
  return { list: items.join(", "), columns };
}

function rowValues(random, columns) {
  const identifying = columns.filter(({ name }) => (name === "id" || name === "k") && random.chance(65));
  return [...identifying, ...random.several(1, 3, () => value(random, columns))];
}

/** `select` over a from clause. `shape` is given its columns, and gives the values and the clauses around them. */
function select(draft, depth, shape) {
  const from = fromClause(draft, depth);
  const { values, before = "", after = () => "" } = shape(from.columns);
  const { list, columns } = selectList(draft.random, values, from.columns);
  return { sql: `select ${before}${list} ${filtered(draft, from)} ${after(columns)}`.trim(), columns };
}

function groupBy(random, by, inputs, outputs) {
  const aliases = by.map((key, index) =>
    inputs.some(({ name }) => name === outputs[index].name) ? key.sql : outputs[index].name,
  );
  return `group by ${random.pick([listed(by), listed(by), "all", by.map((_, index) => index + 1).join(", "), aliases.join(", ")])}`;
}

const SHAPES = {
  rows: (draft, depth) =>
    select(draft, depth, (columns) => ({
      values: [
        ...rowValues(draft.random, columns),
        ...(draft.random.chance(12) ? [scalarSubquery(draft, columns)] : []),
      ],
    })),

  lateralAlias(draft, depth) {
    const from = oneRelation(draft, depth);
    const first = value(draft.random, from.columns);
    const second = value(draft.random, [{ sql: "early", kind: first.kind }], 30);
    const columns = [
      { name: "early", kind: first.kind },
      { name: "late", kind: second.kind },
    ];
    if (from.columns.some(({ name }) => name === "early" || name === "late"))
      return { ...from, sql: `from ${from.sql}` };
    return { sql: `select ${first.sql} as early, ${second.sql} as late ${filtered(draft, from)}`, columns };
  },

  star(draft, depth) {
    const { random } = draft;
    const from = oneRelation(draft, depth);
    const left = random.some(from.columns, random.between(0, from.columns.length - 1));
    const excluded = from.columns.filter((column) => left.includes(column) || column.name === "part");
    const kept = from.columns.filter((column) => !excluded.includes(column));
    if (kept.length === 0) return SHAPES.rows(draft, depth);
    const [replaced, replacement] = [random.chance(40) && random.pick(kept), value(random, from.columns, 40)];
    const exclude = excluded.length > 0 ? ` exclude (${excluded.map(({ name }) => name).join(", ")})` : "";
    const replace = replaced ? ` replace (${replacement.sql} as ${replaced.name})` : "";
    const columns = kept.map((column) => ({
      name: column.name,
      kind: (column === replaced ? replacement : column).kind,
    }));
    return { sql: `select *${exclude}${replace} ${filtered(draft, from)}`, columns };
  },

  unnest: (draft, depth) =>
    select(draft, depth, (columns) => {
      const list = columns.find(({ kind }) => kind === "list")?.sql ?? "[1, 2, 2]";
      return { values: [...rowValues(draft.random, columns), { sql: `unnest(${list})`, kind: "int" }] };
    }),

  simpleGroups: (draft, depth) =>
    select(draft, depth, (columns) => {
      const { random } = draft;
      const by = random.chance(85) ? keys(random, columns) : [];
      const values = [...by, ...random.several(1, 3, () => simpleAggregate(random, columns))];
      return { values, after: (outputs) => (by.length > 0 ? groupBy(random, by, columns, outputs) : "") };
    }),

  anyGroups: (draft, depth) =>
    select(draft, depth, (columns) => {
      const { random } = draft;
      const by = keys(random, columns);
      const aggregate = random.pick([anyAggregate, anyAggregate, simpleAggregate]);
      const aggregates = random.several(1, 2, () => aggregate(random, columns));
      const having = random.chance(35) ? ` having count(*) ${random.pick(["> 1", "< 3", "% 2 = 1"])}` : "";
      if (random.chance(75))
        return { values: [...by, ...aggregates], after: (outputs) => groupBy(random, by, columns, outputs) + having };
      // Several groups then show the same key.
      const shown = random.chance(50) ? by.slice(1) : by.map((key) => value(random, [key], 30));
      return { values: [...shown, ...aggregates], after: () => `group by ${listed(by)}${having}` };
    }),

  groupingSets: (draft, depth) =>
    select(draft, depth, (columns) => {
      const by = keys(draft.random, columns);
      const [all, first] = [listed(by), by[0].sql];
      const sets = [
        `rollup (${all})`,
        `cube (${all})`,
        `grouping sets ((${all}), (${first}))`,
        `${first}, rollup (${all})`,
      ];
      return {
        values: [...by, simpleAggregate(draft.random, columns)],
        after: () => `group by ${draft.random.pick(sets)}`,
      };
    }),

  distinct: (draft, depth) =>
    select(draft, depth, (columns) => ({ before: "distinct ", values: keys(draft.random, columns, 3) })),

  distinctOn: (draft, depth) =>
    select(draft, depth, (columns) => {
      const key = draft.random.pick(columns);
      const values = [...(draft.random.chance(80) ? [key] : []), ...rowValues(draft.random, columns)];
      return {
        before: `distinct on (${key.qualified}) `,
        values,
        after: () => `order by ${values.map((_, index) => index + 1)}`,
      };
    }),

  windows: (draft, depth) =>
    select(draft, depth, (columns) => {
      const windows = draft.random.several(1, 2, () => windowed(draft.random, columns));
      const shown = draft.random.chance(85) ? windows[0].by : [];
      return { values: [...shown, value(draft.random, columns), ...windows.map(({ call }) => call)] };
    }),

  qualify: (draft, depth) =>
    select(draft, depth, (columns) => {
      const { by, ranking } = windowed(draft.random, columns);
      const values = [...(draft.random.chance(85) ? by : []), ...rowValues(draft.random, columns)];
      return { values, after: () => `qualify ${ranking} <= ${draft.random.between(1, 2)}` };
    }),

  limit: (draft, depth) =>
    select(draft, depth, (columns) => ({
      values: rowValues(draft.random, columns),
      after: () => `order by all ${draft.random.pick(["limit 4", "desc limit 3", "offset 2", "limit 50%", ""])}`,
    })),

  setOperation(draft, depth) {
    const { random } = draft;
    const left = draft.query(Math.max(0, depth - 1));
    const from = table(draft);
    const counterpart = ({ name, kind }) => {
      const alike = from.columns.filter((column) => column.kind === kind);
      const column = (random.chance(80) && alike.find((each) => each.name === name)) || random.pick(alike);
      return `${column?.sql ?? "null"} as ${name}`;
    };
    const operator = random.weighted(SET_OPERATORS);
    const order = operator.endsWith("by name") ? left.columns.toReversed() : left.columns;
    const right = `select ${order.map(counterpart).join(", ")} ${filtered(draft, from)}`;
    return { sql: `(${left.sql}) ${operator} (${right})`, columns: left.columns };
  },

  pivot(draft) {
    const from = table(draft);
    const [key, cell] = [value(draft.random, from.columns), condition(draft.random, from.columns)];
    const rows = `select ${key.sql} as k, cast(${cell} as varchar) as side from ${from.sql}`;
    const columns = [{ name: "k", kind: key.kind }, ...["yes", "other"].map((name) => ({ name, kind: "int" }))];
    return { sql: `from (${rows}) pivot (count(*) for side in ('true' as yes, 'false' as other))`, columns };
  },

  recursive(draft) {
    const from = table(draft);
    const start = from.columns.find(({ kind }) => kind === "int")?.sql ?? "1";
    const steps = `select ${start} % 4 from ${from.sql} ${draft.random.pick(["union", "union all"])} select k + 1 from walk where k < 3`;
    return { sql: `from (with recursive walk(k) as (${steps}) from walk)`, columns: [{ name: "k", kind: "int" }] };
  },
};

const SET_OPERATORS = {
  "union all": 6,
  "union all by name": 2,
  union: 2,
  except: 1,
  "except all": 1,
  intersect: 1,
  "intersect all": 1,
};
const WEIGHTS = {
  rows: 26,
  lateralAlias: 2,
  star: 7,
  unnest: 4,
  simpleGroups: 32,
  anyGroups: 12,
  groupingSets: 3,
  distinct: 4,
  distinctOn: 2,
  windows: 6,
  qualify: 5,
  limit: 2,
  setOperation: 9,
  pivot: 1,
  recursive: 1,
};

/** Draws a query over some of these tables, and says which it reads. Its rows never depend on the order of theirs. */
export function drawQuery(random, tables) {
  const query = (depth) => SHAPES[random.weighted(WEIGHTS)](draft, depth);
  const draft = { random, tables, query, read: new Set(), ctes: [], aliases: 0 };
  const { sql, columns } = query(random.pick([1, 1, 2]));
  const ctes = draft.ctes.map((cte) => cte.sql);
  const hidden = random.chance(4) && random.pick([...draft.read]);
  if (hidden) {
    const where = condition(
      random,
      hidden.columns.map(({ name, kind }) => ({ sql: name, kind })),
    );
    ctes.unshift(
      `${hidden.name} as (${random.pick(["select", "select distinct"])} * from ${hidden.name} where ${where})`,
    );
  }
  return { sql: ctes.length > 0 ? `with ${ctes.join(", ")} ${sql}` : sql, columns, read: [...draft.read] };
}
