import { bronze, daily, fromTable, silver, t, weekly } from "medallion";

export const HOUR = 3_600_000;
const COLUMNS = { moment: t.timestamp(), d: t.date(), k: t.string(), v: t.int() };

const formats = new Map();
function dayIn(timeZone, instant) {
  if (!formats.has(timeZone)) formats.set(timeZone, new Intl.DateTimeFormat("sv-SE", { timeZone }));
  return formats.get(timeZone).format(instant);
}

const weekdays = new Intl.DateTimeFormat("en-US", { timeZone: "UTC", weekday: "long" });

/** The key of the node's period that holds a date. */
function periodOfDate({ grain, weekStart }, date) {
  let day = Date.parse(date);
  while (grain === "weekly" && weekdays.format(day).toLowerCase() !== weekStart) day -= 24 * HOUR;
  return dayIn("UTC", day);
}

const periodIn = (node, instant) => periodOfDate(node, dayIn(node.zone, instant));
export const isPeriodic = ({ grain }) => grain === "daily" || grain === "weekly";

/**
 * A graph over one source of timed rows, with a model of what each partition should hold now. The model finds a period's
 * bounds by asking `Intl` about every half hour, so it shares no calendar arithmetic with Medallion.
 */
export class TimedWorld {
  isDown = false;
  nodes = [];

  constructor({ start, source, derived }) {
    this.start = start;
    this.halfHours = Array.from({ length: 20 * 48 }, (_, at) => Date.parse(start) + (at / 2 - 7 * 24) * HOUR);
    this.setRows(source.rows);
    this.source = this.add({ ...source, key: "bronze.n0", fetched: new Map() });
    this.keyTable = silver("keys", {
      deps: { given: this.source.asset },
      columns: { k: t.string() },
      sql: "select distinct k from given",
    });
    for (const [at, spec] of derived.entries()) {
      const input = this.nodes[spec.input % this.nodes.length];
      const hasPeriods = isPeriodic(spec);
      // Periods of an input hold moments, so a filter on the date would need rows from outside them.
      const byDate = spec.byDate && hasPeriods && !isPeriodic(input);
      this.add({ ...spec, key: `silver.n${at + 1}`, input, byDate, readsEarlier: spec.readsEarlier && hasPeriods });
    }
  }

  add(spec) {
    const node = { ...spec, failed: new Set(), builtOn: new Map(), bounds: new Map() };
    const first = periodOfDate(node, this.start);
    for (const instant of isPeriodic(node) ? this.halfHours : []) {
      const day = periodIn(node, instant);
      if (day >= first) node.bounds.set(day, [node.bounds.get(day)?.[0] ?? instant, instant + HOUR / 2]);
    }
    node.asset = node.input ? this.declareDerived(node) : this.declareSource(node);
    this.nodes.push(node);
    return node;
  }

  setRows(rows) {
    this.rows = rows.map(({ day, hour, k, v }) => {
      const moment = Date.parse(this.start) + (24 * day + hour) * HOUR;
      return { moment, d: dayIn("UTC", moment), k: `k${k}`, v };
    });
  }

  today = () => dayIn("UTC", Date.now());

  partitionsOf(node) {
    const { grain, zone, weekStart } = node;
    const options = { column: "day", start: periodOfDate(node, this.start), timezone: zone };
    if (isPeriodic(node)) return grain === "daily" ? daily(options) : weekly({ ...options, weekStart });
    return grain === "listed" ? fromTable({ column: "item", asset: this.keyTable, key: "k" }) : undefined;
  }

  declareSource(node) {
    const run = ({ partition }) => {
      const key = partition?.key ?? null;
      node.failed.add(key);
      if (this.isDown) throw new Error("The source is down.");
      node.failed.delete(key);
      node.fetched.set(key, this.select(node, key, this.rows));
      return node.fetched.get(key).map((row) => ({ ...row, moment: new Date(row.moment).toISOString() }));
    };
    const observe = ({ partition }) => this.select(node, partition?.key ?? null, this.rows);
    return bronze("n0", {
      columns: COLUMNS,
      partitions: this.partitionsOf(node),
      run,
      ...(node.observed && { observe }),
    });
  }

  declareDerived(node) {
    const time = node.byDate ? "d" : "moment";
    const filters = {
      whole: "true",
      listed: "k = $partition",
      periods: `${time} >= $partition_start and ${time} < $partition_end`,
    };
    return silver(node.key.split(".")[1], {
      deps: { given: node.input.asset },
      columns: COLUMNS,
      partitions: this.partitionsOf(node),
      // DuckDB's own clock cannot be set, so the model follows the day on which each partition was built.
      sql: `select ${node.byDate ? "$partition_start" : "moment"} as moment, d, k,
          v + ${node.readsEarlier ? "(select coalesce(max(v), 0) from earlier)" : 0} as v
        from given where ${filters[isPeriodic(node) ? "periods" : node.grain]} ${node.readsToday ? "and current_date > '2000-01-01'" : ""}`,
    });
  }

  follow(steps) {
    for (const { asset, partition, outcome } of steps) {
      if (/written|unchanged/.test(outcome))
        this.nodes.find(({ key }) => key === asset)?.builtOn.set(partition, this.today());
    }
  }

  endedPeriods(node) {
    return [...node.bounds].filter(([, [, end]]) => end <= Date.now()).map(([day]) => day);
  }

  keysOf(node) {
    if (node.grain === "whole") return [null];
    if (node.grain === "listed") return [...new Set(this.allOf(this.source).map(({ k }) => k))];
    if (!node.input || !isPeriodic(node.input)) return this.endedPeriods(node);
    const given = this.keysOf(node.input);
    return this.endedPeriods(node).filter((day) => given.includes(periodIn(node.input, node.bounds.get(day)[1] - 1)));
  }

  select(node, key, rows) {
    if (node.grain === "whole") return rows;
    if (node.grain === "listed") return rows.filter(({ k }) => k === key);
    if (!node.byDate) return rows.filter(({ moment }) => periodIn(node, moment) === key);
    return rows
      .filter(({ d }) => periodOfDate(node, d) === key)
      .map((row) => ({ ...row, moment: node.bounds.get(key)[0] }));
  }

  allOf(node, keys = this.keysOf(node)) {
    return keys.flatMap((key) => this.ideal(node, key));
  }

  /** A build from nothing, except that a source which cannot be observed holds what it last fetched. */
  ideal(node, key) {
    if (!node.input) return node.observed ? this.select(node, key, this.rows) : (node.fetched.get(key) ?? []);
    const before = node.readsEarlier ? this.keysOf(node).filter((other) => other < key) : [];
    const carried = Math.max(0, ...this.allOf(node, before).map(({ v }) => v));
    return this.select(node, key, this.allOf(node.input)).map((row) => ({ ...row, v: row.v + carried }));
  }
}
