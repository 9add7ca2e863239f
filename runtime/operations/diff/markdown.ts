import type { BranchDiff } from "./branch.js";
import type { Diff } from "./tables.js";
import {
  type Cell,
  columnChange,
  grouped,
  isSame,
  notesOn,
  rowCount,
  sampleTables,
  sidesOf,
  warningsOn,
} from "./wording.js";

const WIDEST_CELL = 80;
/** GitHub takes 65,536 characters in a comment. */
const MOST_CHARACTERS = 60_000;

/** Only a code span keeps text from becoming markup, a link, a mention or an emoji. */
function code(text: string): string {
  const visible = text.replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  if (visible === "") return "";
  const longest = (visible.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
  const [fence, padding] = ["`".repeat(longest + 1), /^[` ]|[` ]$/.test(visible) ? " " : ""];
  return fence + padding + visible + padding + fence;
}

/** In a table even a code span ends at a bar, and parsers differ on a bar that follows a backslash. */
const inCell = (text: string): string => code(text.replace(/\\(?=\|)/g, "\\u005c")).replaceAll("|", "\\|");

function valueCell(value: Cell): string {
  if (value === null) return "_null_";
  const characters = [...value];
  return characters.length > WIDEST_CELL ? `${inCell(characters.slice(0, WIDEST_CELL).join(""))}…` : inCell(value);
}

function table(header: readonly string[], rows: readonly (readonly string[])[], numeric: number[] = []): string {
  const rule = header.map((_, index) => (numeric.includes(index) ? "--:" : "---"));
  return [header, rule, ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function summary(diffs: readonly Diff[]): string {
  const rows = diffs.map(({ asset, from, to, added, removed, changed, key, columns }) => [
    inCell(asset),
    from.rows === to.rows ? grouped(to.rows) : `${grouped(from.rows)} → ${grouped(to.rows)}`,
    grouped(added),
    grouped(removed),
    key ? grouped(changed) : "no key",
    from.version === null ? "new table" : columns.length > 0 ? `${columns.length} changed` : "same",
  ]);
  return table(["Asset", "Rows", "Added", "Removed", "Changed", "Columns"], rows, [1, 2, 3, 4]);
}

function section(diff: Diff, withSamples: boolean): string {
  const [from, to] = sidesOf(diff, code);
  const columns = [
    ...diff.columns.map((column) => `- ${code(column.name)}: ${columnChange(column, code)}`),
    ...diff.changedColumns.map(({ name, rows }) => `- ${code(name)}: differs in ${rowCount(rows)}`),
  ];
  const samples = (withSamples ? sampleTables(diff) : []).map(({ title, header, rows }) => {
    const cells = rows.map((row) => row.map(valueCell));
    return `<details><summary>${title}</summary>\n\n${table(header.map(inCell), cells)}\n\n</details>`;
  });
  const lead = [`From ${from} to ${to}.`, ...notesOn(diff, code)].join(" ");
  return [`### ${code(diff.asset)}`, lead, columns.join("\n"), ...samples].filter(Boolean).join("\n\n");
}

/** A diff as a pull request's comment. */
export function diffMarkdown(found: Diff | BranchDiff): string {
  const diffs = "assets" in found ? found.assets : [found];
  const { branch } = "assets" in found ? found : found.to;
  const head = [
    branch === null ? "## Data changes" : `## Data changes on branch ${code(branch)}`,
    ...("assets" in found ? warningsOn(found, code).map((warning) => `> **Note:** ${warning}`) : []),
    diffs.length > 0 ? summary(diffs) : "The branch has changed no table.",
  ];
  const differing = diffs.filter((diff) => !isSame(diff));
  const forms = [
    differing.map((diff) => section(diff, true)),
    [...differing.map((diff) => section(diff, false)), "The samples are left out, to fit in a comment."],
    ["The details are left out, to fit in a comment."],
  ].map((details) => `${[...head, ...details].join("\n\n")}\n`);
  return forms.find((text) => text.length <= MOST_CHARACTERS) ?? (forms.at(-1) as string);
}
