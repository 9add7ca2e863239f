import fc from "fast-check";
import { HOURS_AHEAD, WRITES } from "./declarations.js";

const oneOf = fc.constantFrom;
const sometimes = (value = true, otherwise = false) => oneOf(value, otherwise, otherwise, otherwise);
const seldom = (value) => oneOf(value, ...Array(7).fill(false));
const zone = oneOf(...Object.keys(HOURS_AHEAD));

const WEEKS = ["weekly", "weekly from Sunday"];

const SOURCE = {
  write: oneOf(...Object.keys(WRITES), "overwrite", "append", "append", "append", "append", "append-new", "merge"),
  grain: oneOf(
    "whole",
    "whole",
    "whole",
    "whole",
    "whole",
    "whole",
    "daily",
    "daily",
    "hourly",
    "monthly",
    "values",
    ...WEEKS,
  ),
  zone,
  observes: oneOf(true, true, false),
  hasParam: fc.boolean(),
  alias: oneOf(null, null, null, null, null, null, "lookup", "codes"),
  check: oneOf(null, null, null, "quarantine", "quarantine", "fail", "warn"),
  onInvalid: oneOf("quarantine", "quarantine", undefined),
  amountType: sometimes("bigint", "int"),
  note: oneOf(null, null, null, "nullable", "nullable", "required"),
  hasY: sometimes(),
  isLaidOut: seldom(true),
  isLate: seldom(true),
};
const READER = {
  exists: fc.boolean(),
  grain: oneOf(...Array(8).fill("whole"), "daily", "daily", ...WEEKS),
  zone,
  alias: oneOf("loads", "given"),
};
const READING = oneOf(
  { readsAdded: true, write: "append" },
  { readsAdded: true, write: "append" },
  { readsAdded: true, write: "append-new" },
  { readsAdded: false, write: "overwrite" },
);

const project = fc.tuple(fc.record(SOURCE), fc.record(READER), READING).map(([source, reader, reading]) => ({
  source: { ...source, name: "s", amount: "v", day: 1, body: 1, version: 1 },
  reader: { ...reader, ...reading, body: 1, version: 1 },
  total: { isLate: false },
}));

const setting = (table, option, value) => fc.record({ table: fc.constant(table), set: fc.record({ [option]: value }) });
const acting = (table, ...acts) => fc.record({ table: fc.constant(table), act: oneOf(...acts) });
const toggles = ["observes", "observes", "hasParam", "hasParam", "hasY", "isLaidOut", "isLate", "startsLater"];
const edit = fc.oneof(
  { weight: 4, arbitrary: setting("source", "write", SOURCE.write) },
  { weight: 2, arbitrary: setting("source", "check", oneOf(null, "quarantine", "quarantine", "fail", "warn")) },
  { weight: 2, arbitrary: setting("source", "note", oneOf(null, "nullable", "nullable", "required")) },
  { weight: 6, arbitrary: fc.record({ table: fc.constant("source"), toggle: oneOf(...toggles) }) },
  { weight: 3, arbitrary: acting("source", "body", "body", "version", "default") },
  { weight: 3, arbitrary: acting("source", "rename column", "rename column", "replace column", "rename", "rename") },
  setting("source", "amountType", oneOf("bigint", "bigint", "int")),
  setting("source", "alias", oneOf(null, "lookup", "codes")),
  ...["grain", "zone", "onInvalid"].map((option) => setting("source", option, SOURCE[option])),
  {
    weight: 2,
    arbitrary: fc.oneof(...["grain", "zone", "alias"].map((name) => setting("reader", name, READER[name]))),
  },
  fc.record({ table: fc.constant("reader"), set: fc.oneof(READING, fc.constant({ exists: true })) }),
  acting("reader", "body", "version", "read whole"),
  fc.record({ table: fc.constant("total"), toggle: fc.constant("isLate") }),
);

/** An amount of -1 fails the check, and one of 0.5 does not fit its column. */
const amount = oneOf(...Array(8).fill([1, 2]).flat(), -1, -1, -1, 0.5);
const rows = fc.array(fc.record({ id: fc.nat(3), amount }), { minLength: 1, maxLength: 3 });
/** A load replaces the one before it. With no rows, the vendor has dropped the partition. */
const arrival = fc.record({ key: fc.nat(1), rows: fc.oneof({ weight: 4, arbitrary: rows }, fc.constant([])) });

const run = fc.record({
  select: oneOf(null, null, null, "source", "reader"),
  partition: oneOf(null, null, null, 0, 1),
  day: oneOf(null, null, null, null, 8, 9),
  refresh: sometimes(),
  force: seldom(true),
  restart: seldom(true),
});
const round = fc.record({
  edits: fc.oneof(
    { weight: 3, arbitrary: fc.tuple(edit) },
    { weight: 2, arbitrary: fc.tuple(edit, edit) },
    fc.constant([]),
  ),
  arrivals: fc.array(arrival, { maxLength: 1 }),
  run,
  branch: oneOf("promote", "promote", "drop", ...Array(15).fill(null)),
  upkeep: oneOf("optimize", "optimize", "vacuum", "both", ...Array(12).fill(null)),
});
const history = fc.record({
  project,
  first: fc.tuple(rows, rows),
  second: arrival,
  rounds: fc.array(round, { minLength: 2, maxLength: 4 }),
});

export const historyOf = (seed) => fc.sample(history, { seed, numRuns: 1, unbiased: true })[0];

/** The project after an edit. An edit that makes no sense for what is stored changes nothing. */
export function edited(project, { table, set, toggle, act }, { isRenamed, readerHasRows }) {
  const old = project[table];
  const acts = {
    body: { body: old.body + 1 },
    version: { version: old.version + 1 },
    default: old.hasParam && { day: old.day + 1 },
    "rename column": { amount: `${old.amount}v`, amountWas: old.amount },
    "replace column": { amount: `${old.amount}w`, amountWas: undefined },
    rename: isRenamed && { name: `${old.name}s`, nameWas: old.name },
    "read whole": readerHasRows && old.write === "append" && { readsAdded: false },
  };
  return { ...project, [table]: { ...old, ...set, ...(toggle && { [toggle]: !old[toggle] }), ...acts[act] } };
}
