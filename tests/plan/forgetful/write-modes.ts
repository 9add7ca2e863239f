import { modeOf } from "./declarations.js";

/* What each write mode does with a load, worked out with arrays. A partition is `{ rows, quarantined }`. */

const isSameRecord = (a, b) => a.id === b.id && a.day === b.day && a.amount === b.amount;
const isSameRow = (a, b) => isSameRecord(a, b) && a.note === b.note && a.y === b.y;
export const isMisfit = ({ amount }) => !Number.isInteger(amount);
export const isNegative = ({ amount }) => amount < 0;

/** EXCEPT ALL. A record's other columns follow from its id, so it does not matter which of them it was stored with. */
export function without(rows, others, isSame = isSameRecord) {
  const left = [...others];
  return rows.filter((row) => {
    const at = left.findIndex((other) => isSame(row, other));
    if (at >= 0) left.splice(at, 1);
    return at < 0;
  });
}

const keyOf = (row, keys) => keys.map((key) => row[key]).join();

export function repeatsKey(rows, { mode, keys, at }) {
  if (mode === "replace") return false;
  const unique = at
    ? rows.map((row) => keyOf(row, [...keys, at]))
    : rows.filter(({ isClosed }) => !isClosed).map((row) => keyOf(row, keys));
  return new Set(unique).size < unique.length;
}

function replaced(stored, fresh, { keys }) {
  const isChanged = (row) => {
    const [old, given] = [stored, fresh].map((rows) => rows.filter((other) => keyOf(other, keys) === keyOf(row, keys)));
    return given.length > 0 && (given.length !== old.length || without(given, old, isSameRow).length > 0);
  };
  return [...stored.filter((row) => !isChanged(row)), ...fresh.filter(isChanged)];
}

/** Each version lasts until the next one of its key. A row that need not be written again stays the same object. */
function chained(rows, { keys, at }) {
  return rows.map((row) => {
    const later = rows.filter((other) => keyOf(other, keys) === keyOf(row, keys) && other[at] > row[at]);
    const until = later.map((other) => other[at]).sort()[0];
    const isClosed = until !== undefined || Boolean(row.isMissing);
    return until === row.until && isClosed === Boolean(row.isClosed) ? row : { ...row, until, isClosed };
  });
}

function withVersions(stored, fresh, write) {
  const { keys, at, deleteMissing } = write;
  const unseen = without(fresh, stored, isSameRow);
  const kept = stored
    .filter((old) => !unseen.some((row) => keyOf(row, [...keys, at]) === keyOf(old, [...keys, at])))
    .map((old) => {
      const isSent = fresh.some((row) => keyOf(row, keys) === keyOf(old, keys));
      const isMissing = !isSent && Boolean(old.isMissing || (deleteMissing && !old.isClosed));
      return isMissing === Boolean(old.isMissing) ? old : { ...old, isMissing };
    });
  return chained([...kept, ...unseen], write);
}

function upserted(stored, fresh, { mode, keys, deleteMissing }) {
  const ends = (old) => {
    const match = fresh.find((row) => keys.every((key) => row[key] === old[key]));
    return !old.isClosed && (match ? !isSameRow(match, old) : deleteMissing);
  };
  const opened = fresh.filter((row) => !stored.some((old) => !old.isClosed && isSameRow(row, old)));
  if (mode === "merge") return [...stored.filter((old) => !ends(old)), ...opened];
  return [...stored.map((old) => (ends(old) ? { ...old, isClosed: true } : old)), ...opened];
}

export function loaded({ rows, quarantined }, source, load) {
  const write = modeOf(source);
  const isBad = (row) => isMisfit(row) || (source.check === "quarantine" && isNegative(row));
  const good = load.filter((row) => !isBad(row));
  const bad = load.filter(isBad);
  if (write.mode === "append") return { rows: [...rows, ...good], quarantined: [...quarantined, ...bad] };
  const marked = quarantined.map((old) =>
    good.some((row) => isSameRecord(row, old)) ? { ...old, cameAgain: true } : old,
  );
  const setAside = [...marked, ...without(bad, quarantined)];
  if (write.mode === "append-new") return { rows: [...rows, ...without(good, rows)], quarantined: setAside };
  if (write.mode === "replace") return { rows: replaced(rows, good, write), quarantined: setAside };
  if (write.at) return { rows: withVersions(rows, good, write), quarantined: setAside };
  if (write.keys) return { rows: upserted(rows, good, write), quarantined: setAside };
  const isUnchanged = good.length === rows.length && without(good, rows, isSameRow).length === 0;
  return { rows: isUnchanged ? rows : good, quarantined: bad };
}

/** A loosened check may let quarantined rows in. */
function checked({ rows, quarantined }, { check, write }) {
  if (check === "quarantine") {
    return [
      { rows: rows.filter((row) => !isNegative(row)), quarantined: [...quarantined, ...rows.filter(isNegative)] },
    ];
  }
  const held = quarantined.filter((row) => isNegative(row) && !row.cameAgain);
  const readmitted = { rows: [...rows, ...held], quarantined: quarantined.filter((row) => !held.includes(row)) };
  return [{ rows, quarantined }, ...(/^(append|overwrite)$/.test(write) ? [readmitted] : [])];
}

/** What the partition may hold once its stored rows have been audited and carried over. */
export function audited(partition, source) {
  const write = modeOf(source);
  const outcomes = checked(partition, source);
  return write.at ? outcomes.map((outcome) => ({ ...outcome, rows: chained(outcome.rows, write) })) : outcomes;
}
