/** Edit distance, with a swap of neighbours counting once. */
function distance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => (i === 0 || j === 0 ? i + j : (rows[i - 1]?.[j - 1] ?? 0));
  for (let i = 1; i <= a.length; i++) {
    const row: number[] = [];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replace = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replace, swapped ? at(i - 2, j - 2) + 1 : Infinity));
    }
  }
  return at(a.length, b.length);
}

const LONGEST_COMPARED = 200;
const MOST_LISTED = 12;

/** A sentence that helps with a mistyped name: the nearest known one, or else a short list of them. */
export function suggest(typed: string, known: Iterable<string>): string {
  const names = [...known];
  const wanted = typed.toLowerCase().slice(0, LONGEST_COMPARED);
  let best: string | undefined;
  let bestScore = Math.max(2, Math.floor(wanted.length / 4)) + 1;
  for (const name of names) {
    const lower = name.toLowerCase();
    const bare = lower.slice(lower.indexOf(".") + 1);
    const score = Math.min(
      distance(wanted, lower),
      distance(wanted.slice(wanted.indexOf(".") + 1), bare) + (wanted.includes(".") ? 1.5 : 0.5),
    );
    if (score < bestScore) {
      best = name;
      bestScore = score;
    }
  }
  if (best !== undefined) return `Did you mean "${best}"?`;
  if (names.length === 0) return "There are none.";
  const more = names.length > MOST_LISTED ? ` and ${names.length - MOST_LISTED} more` : "";
  return `There are: ${names.slice(0, MOST_LISTED).join(", ")}${more}.`;
}
