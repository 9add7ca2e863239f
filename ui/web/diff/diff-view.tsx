import "./diff.css";
import { CircleEqual } from "lucide-react";
import type { ReactNode } from "react";
import {
  type Cell,
  columnChange,
  isSame,
  notesOn,
  type SampleTable,
  sampleTables,
} from "../../../runtime/api/browser.js";
import type { Diff } from "../../api/index.js";
import { Empty } from "../components/feedback.js";
import { Facts } from "../components/page.js";
import type { Tone } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { count, plural } from "../format/values.js";

const TONES: Readonly<Record<SampleTable["kind"], Tone>> = { added: "good", removed: "bad", changed: "warn" };
const LONGEST_SHOWN = 2000;

const asIs = (text: string): string => text;

function Samples({ kind, title, header, rows }: SampleTable): ReactNode {
  const columns = header.map((name, place): Column<readonly Cell[]> & { width: number } => ({
    title: name,
    width: 34 + 7.3 * Math.min(46, Math.max(name.length, ...rows.map((row) => (row[place] ?? "null").length))),
    cell: (row) => {
      const text = row[place]?.slice(0, LONGEST_SHOWN);
      return text === undefined ? <span className="null">null</span> : <span title={text}>{text}</span>;
    },
  }));
  const minWidth = columns.reduce((sum, { width }) => sum + width, 0);
  return (
    <div className="diff-samples" data-tone={TONES[kind]}>
      <p>{title}</p>
      <div className="rows exact">
        <Table label={title} columns={columns} rows={rows} dense maxHeight={360} minWidth={minWidth} />
      </div>
    </div>
  );
}

function figure(value: number, sign: string, tone: Tone): ReactNode {
  return value === 0 ? 0 : <span className="ink" data-tone={tone}>{`${sign}${count(value)}`}</span>;
}

/** One asset's diff: of two versions, or of a branch and main. */
export function DiffView({ diff }: { diff: Diff }): ReactNode {
  const { from, to, added, removed, changed, key } = diff;
  const columns = [
    ...diff.columns.map((column) => [column.name, columnChange(column, asIs)]),
    ...diff.changedColumns.map(({ name, rows }) => [name, `differs in ${plural(rows, "row")}`]),
  ];
  const notes = notesOn(diff, asIs).join(" ");
  if (isSame(diff)) {
    return (
      <Empty icon={CircleEqual} title="No difference">
        Both sides have the same {plural(to.rows, "row")}. {notes}
      </Empty>
    );
  }
  return (
    <div className="stack">
      <Facts
        className="card figures"
        facts={[
          ["Rows", from.rows === to.rows ? count(to.rows) : `${count(from.rows)} → ${count(to.rows)}`],
          ["Added", figure(added, "+", "good")],
          ["Removed", figure(removed, "−", "bad")],
          ["Changed", key ? figure(changed, "", "warn") : "No key"],
        ]}
      />
      {columns.length > 0 && (
        <ul className="diff-columns" aria-label="Columns that differ">
          {columns.map(([name, change]) => (
            <li key={`${name} ${change}`}>
              <code>{name}</code> <span className="muted">{change}</span>
            </li>
          ))}
        </ul>
      )}
      {sampleTables(diff).map((table) => (
        <Samples key={table.kind} {...table} />
      ))}
      {notes && <p className="hint">{notes}</p>}
    </div>
  );
}
