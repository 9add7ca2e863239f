/** A row as a line of text, in which NaN, null and a bigint stay what they are. */
export function lineOf(row) {
  const exact = (_, value) =>
    typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value)) ? `${value}` : value;
  return JSON.stringify(row, exact);
}

/** The lines that one list has more often than the other. */
function surplus(lines, others) {
  const counts = new Map();
  for (const line of others) counts.set(line, (counts.get(line) ?? 0) + 1);
  return lines.filter((line) => {
    const left = counts.get(line) ?? 0;
    counts.set(line, left - 1);
    return left <= 0;
  });
}

/** Nothing if both hold the same rows, as many times each. */
export function rowDifferences(what, rows, fullRows) {
  const [lines, fullLines] = [rows.map(lineOf), fullRows.map(lineOf)];
  return [
    ...surplus(lines, fullLines).map((line) => `${what} has too many of ${line}`),
    ...surplus(fullLines, lines).map((line) => `${what} lacks ${line}`),
  ];
}

/** What a step tells of its partition. A check's message names any one failing row, so that part is left out. */
function toldBy({ outcome, rows, quarantined, checks = [], error }) {
  const results = checks.map(({ message, ...check }) => ({ ...check, message: message?.replace(/, such as .*/s, "") }));
  return JSON.stringify({ outcome, rows, quarantined, error: error?.code, checks: results });
}

/** Nothing if a step tells what its twin's does. It may be skipped, or not planned, where the twin found the same rows. */
export function stepDifferences(step, full) {
  if (full?.method === "incremental") return ["the twin was not built in full"];
  const isIdle = (each) => !each || each.outcome === "skipped";
  if (isIdle(step) && (isIdle(full) || full.outcome === "unchanged")) return [];
  if (step && full && toldBy(step) === toldBy(full)) return [];
  const shown = (each) => (each ? `${toldBy(each)} ${each.error?.message ?? ""}` : "none");
  return [`its step is    ${shown(step)}`, `a full step is ${shown(full)}`];
}
