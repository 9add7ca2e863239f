import type { BranchDiff } from "./branch.js";
import type { ColumnChange } from "./columns.js";
import type { Diff, DiffSide } from "./tables.js";

/* What the terminal, Markdown and the page all say of a diff. Each has its own way to keep a user's text as text. */
type Quote = (text: string) => string;

/** Null stands for a value that is null, which must not look like the text "NULL". */
export type Cell = string | null;

export interface SampleTable {
  readonly kind: "added" | "removed" | "changed";
  readonly title: string;
  readonly header: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
}

export const grouped = (count: number): string => count.toLocaleString("en-US");

export const rowCount = (count: number): string => `${grouped(count)} ${count === 1 ? "row" : "rows"}`;

export function sidesOf({ from, to }: Diff, quote: Quote): [from: string, to: string] {
  const name = ({ branch, version }: DiffSide): string => {
    if (version === null) return "no table";
    if (from.branch === to.branch) return `version ${version}`;
    return branch === null ? `main at version ${version}` : `branch ${quote(branch)}`;
  };
  return [name(from), name(to)];
}

export const isSame = ({ added, removed, changed, columns }: Diff): boolean =>
  added + removed + changed + columns.length === 0;

export function columnChange({ from, to }: ColumnChange, quote: Quote): string {
  const [before, after] = [from, to].map(
    (type) => type && (type.endsWith("?") ? `nullable ${quote(type.slice(0, -1))}` : quote(type)),
  );
  return before && after ? `${before} → ${after}` : after ? `added, as ${after}` : `removed, and was ${before}`;
}

/** How the rows were compared, where that bears on reading the counts. */
export function notesOn({ key, ignored, repeatedKeys, added, removed, columns, from }: Diff, quote: Quote): string[] {
  const notes: string[] = [];
  if (key) notes.push(`Rows are matched by ${key.map(quote).join(", ")}.`);
  else if (added > 0 && removed > 0)
    notes.push("There is no key, so an edited row counts as one removed and one added.");
  if (repeatedKeys > 0) {
    const keys = repeatedKeys === 1 ? "1 key is" : `${grouped(repeatedKeys)} keys are`;
    notes.push(`${keys} on several differing rows, which are paired in the order of their values.`);
  }
  if (from.version !== null && columns.some((column) => column.from === null || column.to === null))
    notes.push("Rows are compared on the columns that both sides have.");
  if (ignored.length > 0) notes.push(`Volatile, and not compared: ${ignored.map(quote).join(", ")}.`);
  return notes;
}

/** Warnings that a branch's diff is incomplete or misleading. */
export function warningsOn({ moved, unbuilt }: BranchDiff, quote: Quote): string[] {
  const list = (keys: readonly string[]): string => keys.map(quote).join(", ");
  return [
    ...(unbuilt.length > 0 ? [`The branch has yet to build ${list(unbuilt)}, so this diff is incomplete.`] : []),
    ...(moved.length > 0
      ? [`Main has changed ${list(moved)} since the branch did, and those changes show here as undone.`]
      : []),
  ];
}

const cell = (value: unknown): Cell =>
  value === null ? null : typeof value === "object" ? JSON.stringify(value) : String(value);

export function sampleTables(diff: Diff): SampleTable[] {
  const { samples, key } = diff;
  const titled = (kind: SampleTable["kind"]): string => {
    const shown = samples[kind].length;
    return `${rowCount(diff[kind])} ${kind}${shown < diff[kind] ? `, of which ${grouped(shown)} shown` : ""}`;
  };
  const whole = (kind: "added" | "removed"): SampleTable => ({
    kind,
    title: titled(kind),
    header: Object.keys(samples[kind][0] ?? {}),
    rows: samples[kind].map((row) => Object.values(row).map(cell)),
  });
  const changed: SampleTable = {
    kind: "changed",
    title: titled("changed"),
    header: [...(key ?? []), "column", "from", "to"],
    rows: samples.changed.flatMap((row) =>
      Object.keys(row.to).map((name) => [
        ...(key ?? []).map((each) => cell(row.key[each])),
        name,
        cell(row.from[name]),
        cell(row.to[name]),
      ]),
    ),
  };
  return [changed, whole("added"), whole("removed")].filter(({ rows }) => rows.length > 0);
}
