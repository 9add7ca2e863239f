import { HOURS_AHEAD, isPeriodic, modeOf } from "./declarations.js";
import { repeatsKey } from "./write-modes.js";

/* Whether an edit has to be refused, has to be accepted, or may be either because no row depends on it. */
const [ACCEPT, EITHER, REFUSE] = ["accept", "either", "refuse"];

export const isOrdinary = ({ write, grain }) => write === "overwrite" && grain === "whole";

export function isDividedAlike(was, now) {
  return was.grain === now.grain && (!isPeriodic(was) || HOURS_AHEAD[was.zone] === HOURS_AHEAD[now.zone]);
}

function strictest(verdicts, rows) {
  if (verdicts.includes(REFUSE) && rows.length > 0) return REFUSE;
  return verdicts.every((verdict) => verdict === ACCEPT) ? ACCEPT : EITHER;
}

function ofWrite(was, now, rows) {
  if (was.write === now.write) return ACCEPT;
  const [from, to] = [modeOf(was), modeOf(now)];
  if (to.mode === "overwrite") return REFUSE;
  // Only a history that its rows date can take over rows that have no versions.
  if (from.mode === "history" ? to.mode !== "history" || from.at !== to.at : to.mode === "history" && !to.at)
    return REFUSE;
  if (to.keys && repeatsKey(rows, to)) return REFUSE;
  if (to.deleteMissing) return to.mode === "merge" && from.mode !== "overwrite" ? REFUSE : EITHER;
  return ACCEPT;
}

function ofColumns(columns, now, rows) {
  const stored = (name) => columns.find((column) => column.name === name);
  const amount = stored(now.amount) ?? stored(now.amountWas);
  const dropping = (name) => (rows.some((row) => row[name] !== null) ? REFUSE : EITHER);
  return [
    amount ? ACCEPT : REFUSE,
    amount?.type.kind === "bigint" && now.amountType === "int" ? EITHER : ACCEPT,
    stored("note") && !now.note ? dropping("note") : ACCEPT,
    now.note === "required" && stored("note")?.nullable !== false ? REFUSE : ACCEPT,
    stored("place").type.fields.length > 1 && !now.hasY ? dropping("y") : ACCEPT,
  ];
}

export function sourceVerdict(was, now, rows, columns) {
  if (isOrdinary(was)) return isOrdinary(now) ? ACCEPT : EITHER;
  const division = isDividedAlike(was, now) ? ACCEPT : REFUSE;
  const layout = was.isLaidOut === now.isLaidOut ? ACCEPT : EITHER;
  return strictest([division, layout, ofWrite(was, now, rows), ...ofColumns(columns, now, rows)], rows);
}

export function readerVerdict(was, now, rows) {
  if (was.write === "overwrite") {
    // A mode that accumulates takes over the stored rows, so their periods have to stay where they are.
    const fits = now.write === "overwrite" ? was.grain === now.grain : isDividedAlike(was, now);
    return fits || isOrdinary(now) ? ACCEPT : EITHER;
  }
  return strictest([isDividedAlike(was, now) && now.readsAdded ? ACCEPT : REFUSE], rows);
}
