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

export function repeatsKey(rows, keys) {
  const present = rows.filter(({ isClosed }) => !isClosed).map((row) => keys.map((key) => row[key]).join());
  return new Set(present).size < present.length;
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
  if (write.keys) return { rows: upserted(rows, good, write), quarantined: setAside };
  const isUnchanged = good.length === rows.length && without(good, rows, isSameRow).length === 0;
  return { rows: isUnchanged ? rows : good, quarantined: bad };
}

/** What the partition may hold once its stored rows have been audited. A loosened check may let quarantined rows in. */
export function audited({ rows, quarantined }, { check, write }) {
  if (check === "quarantine") {
    return [
      { rows: rows.filter((row) => !isNegative(row)), quarantined: [...quarantined, ...rows.filter(isNegative)] },
    ];
  }
  const held = quarantined.filter((row) => isNegative(row) && !row.cameAgain);
  const readmitted = { rows: [...rows, ...held], quarantined: quarantined.filter((row) => !held.includes(row)) };
  return [{ rows, quarantined }, ...(/^(append|overwrite)$/.test(write) ? [readmitted] : [])];
}
