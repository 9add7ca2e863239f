import { added, bronze, daily, gold, hourly, monthly, silver, t, values, weekly } from "medallion";

/*
 * A project is a source, a reader of it, and a total above the reader. It is described by plain data, so that a
 * history can edit any option, and the model can compare what was stored with what is declared now.
 */
export const WRITES = {
  overwrite: "overwrite",
  append: "append",
  "append-new": "append-new",
  merge: { merge: ["id"] },
  "merge by two": { merge: ["id", "day"] },
  "merge, deleting": { merge: ["id"], deleteMissing: true },
  history: { history: ["id"] },
  "history by two": { history: ["id", "day"] },
  "history, deleting": { history: ["id"], deleteMissing: true },
  "history at changed": { history: ["id"], at: "changed" },
  "history at checked": { history: ["id"], at: "checked" },
  "history at changed, deleting": { history: ["id"], at: "changed", deleteMissing: true },
  replace: { replace: ["id"] },
  "replace by two": { replace: ["id", "day"] },
  ignore: "ignore",
  error: "error",
};

/** The first of each pair of periods holds the end of January, and the second starts in February. */
const KEYS = {
  whole: [null],
  hourly: ["2024-01-31T23", "2024-02-01T00"],
  daily: ["2024-01-31", "2024-02-01"],
  weekly: ["2024-01-29", "2024-02-05"],
  "weekly from Sunday": ["2024-01-28", "2024-02-04"],
  monthly: ["2024-01", "2024-02"],
  values: ["north", "south"],
};
const BOUNDS = {
  hourly: ["2024-01-31T23:00Z", "2024-02-01T00:00Z", "2024-02-01T01:00Z"],
  daily: ["2024-01-31", "2024-02-01", "2024-02-02"],
  weekly: ["2024-01-29", "2024-02-05", "2024-02-12"],
  "weekly from Sunday": ["2024-01-28", "2024-02-04", "2024-02-11"],
  monthly: ["2024-01-01", "2024-02-01", "2024-03-01"],
};
export const HOURS_AHEAD = { UTC: 0, "Europe/London": 0, "Europe/Paris": 1 };

export const keysOf = ({ grain, startsLater }) => KEYS[grain].slice(startsLater && grain !== "whole" ? 1 : 0);
export const isPeriodic = ({ grain }) => grain in BOUNDS;

/** A period's first instant and the one after its last. Any other partition spans all time. */
export function spanOf({ grain, zone }, key) {
  if (!(grain in BOUNDS)) return [-Infinity, Infinity];
  const at = KEYS[grain].indexOf(key);
  return BOUNDS[grain].slice(at, at + 2).map((bound) => Date.parse(bound) - HOURS_AHEAD[zone] * 3_600_000);
}

export function modeOf({ write }) {
  const option = WRITES[write];
  if (typeof option === "string") return { mode: option };
  const mode = ["merge", "history", "replace"].find((name) => name in option);
  return { mode, keys: option[mode], at: option.at, deleteMissing: option.deleteMissing };
}

/** The two dates of a record put its versions in opposite orders. The amounts 1 and -1 share theirs, so they tie. */
function datesOf(day, amount) {
  const step = 2 * day + (amount === 2 ? 1 : 0);
  const dateAt = (days) => new Date(Date.UTC(2023, 5, days)).toISOString().slice(0, 10);
  return { changed: dateAt(step), checked: dateAt(-step) };
}

function partitionsOf(table, column, timezone?) {
  const keys = keysOf(table);
  if (table.grain === "whole") return undefined;
  if (table.grain === "values") return values({ column, keys });
  const options = { column, start: keys[0], end: keys.at(-1), timezone };
  if (table.grain === "weekly from Sunday") return weekly({ ...options, weekStart: "sunday" });
  return { hourly, daily, weekly, monthly }[table.grain](options);
}

function columnsOf(source) {
  const amount = t[source.amountType]();
  return {
    id: t.int(),
    day: t.int(),
    changed: t.date(),
    checked: t.date(),
    [source.amount]: source.amountWas ? amount.renamedFrom(source.amountWas) : amount,
    place: t.struct({ x: t.int(), ...(source.hasY && { y: t.int().nullable() }) }),
    ...(source.note && { note: source.note === "required" ? t.string() : t.string().nullable() }),
  };
}

/** The rows of a load under a declaration. A column that is not declared is not fetched. */
export function rowsOf(source, load, day) {
  const { mode, keys, at } = modeOf(source);
  const rows = load.rows.map(({ id, amount }) => {
    return {
      id,
      day,
      amount,
      ...datesOf(day, amount),
      y: source.hasY ? id : null,
      note: source.note ? `n${id}` : null,
    };
  });
  if (!keys || mode === "replace") return rows;
  return rows.filter((row) => rows.find((other) => other.id === row.id && other[at] === row[at]) === row);
}

export const tokenOf = (load, day) => `${load.serial} of day ${day}`;

const lookup = bronze("lookup", { columns: { id: t.int() }, sql: "select 1 as id" });
const freshnessOf = ({ isLate }) => (isLate ? { maxAge: "1ms" } : undefined);

function declareSource(source, vendor) {
  const dayOf = ({ params }) => params.day ?? source.day;
  const observe = async (context) => tokenOf(vendor.loadOf(context.partition?.key ?? null), dayOf(context));
  return bronze(source.name, {
    ...(source.nameWas && { renamedFrom: `bronze.${source.nameWas}` }),
    columns: columnsOf(source),
    write: WRITES[source.write],
    partitions: partitionsOf(source, "part"),
    partitionBy: source.isLaidOut ? ["day"] : undefined,
    params: source.hasParam ? { day: t.int().default(source.day) } : undefined,
    deps: source.alias ? { [source.alias]: lookup } : undefined,
    checks: source.check ? { positive: { expect: `${source.amount} >= 0`, otherwise: source.check } } : undefined,
    onInvalid: source.onInvalid,
    freshness: freshnessOf(source),
    version: source.version,
    from: {
      // The body's number stands for its text.
      "~connector": source.body,
      ...(source.observes && { observe }),
      async *read(context) {
        const load = vendor.fetch(context.partition?.key ?? null);
        yield rowsOf(source, load, dayOf(context)).map(({ id, day, changed, checked, amount, y, note }) => ({
          id,
          day,
          changed,
          checked,
          [source.amount]: source.amountType === "bigint" && Number.isInteger(amount) ? BigInt(amount) : amount,
          place: { x: id, ...(source.hasY && { y }) },
          ...(source.note && { note }),
        }));
      },
    },
  });
}

export function declare({ source, reader, total }, vendor) {
  const loads = declareSource(source, vendor);
  if (!reader.exists) return { assets: [loads], timezone: source.zone };
  const copy = silver("copy", {
    deps: { [reader.alias]: reader.readsAdded ? added(loads) : loads },
    columns: { id: t.int(), day: t.int(), amount: t.bigint() },
    write: reader.write,
    partitions: partitionsOf(reader, "slot", reader.zone),
    version: reader.version,
    sql: `select id, day, ${source.amount} as amount from ${reader.alias} where id > -${reader.body}`,
  });
  const count = gold("total", {
    deps: { copy },
    columns: { rows: t.bigint() },
    freshness: freshnessOf(total),
    sql: "select count(*) as rows from copy",
  });
  return { assets: [total.isLate ? count : copy], timezone: source.zone };
}
