import { useMutation } from "@tanstack/react-query";
import { Download, SquareTerminal } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { ReportView } from "../../api/index.js";
import Chart from "../components/chart.js";
import { ProblemNote } from "../components/feedback.js";
import { RowsTable } from "../components/rows-table.js";
import { toastFailure } from "../components/toasts.js";
import { downloadCsv } from "../data/download.js";
import { sqlUrl } from "../data/url-state.js";
import { cellText, columnFormatter, count } from "../format/values.js";

type Block = ReportView["blocks"][number];

function Content({ block }: { block: Block }): ReactNode {
  const { data, error, title } = block;
  if (!data) return <div className="padded">{error && <ProblemNote problem={error} />}</div>;
  if (block.type === "table")
    return <RowsTable label={`Rows of ${title}`} data={data} formats={block.formats ?? {}} maxHeight={380} />;
  if (block.type !== "figure") return <Chart label={title} spec={block} data={data} />;
  const [value, note] = data.rows[0] ?? [];
  const noteKind = data.columns[1]?.kind;
  const isNoteSet = noteKind === "time" || noteKind === "boolean";
  return (
    <p className="figure-value">
      {columnFormatter(data.columns[0]?.kind, block.format)(value)}
      {note !== undefined && note !== null && (
        <span className="hint">{isNoteSet ? columnFormatter(noteKind, undefined)(note) : cellText(note)}</span>
      )}
    </p>
  );
}

function BlockCard({ block }: { block: Block }): ReactNode {
  const width = block.type === "figure" ? undefined : (block.width ?? (block.type === "table" ? "full" : "half"));
  const download = useMutation({
    mutationFn: () => downloadCsv({ sql: block.sql }, block.title),
    onError: toastFailure,
  });
  return (
    <section className="card block" data-type={block.type} data-width={width}>
      <div className="block-head">
        <div>
          <h2>{block.title}</h2>
          {block.description && <p className="hint">{block.description}</p>}
          {block.data?.truncated && block.type === "table" && (
            <p className="hint">Only the first {count(block.data.rows.length)} rows are shown.</p>
          )}
        </div>
        <div className="block-actions">
          <button
            type="button"
            className="button quiet square"
            title="Download CSV"
            aria-label={`Download ${block.title} as CSV`}
            disabled={!block.data || download.isPending}
            onClick={() => download.mutate()}
          >
            <Download size={15} />
          </button>
          <Link
            href={sqlUrl(block.sql.trim())}
            className="button quiet square"
            title="Open in SQL"
            aria-label={`Open ${block.title} in SQL`}
          >
            <SquareTerminal size={15} />
          </Link>
        </div>
      </div>
      <Content block={block} />
    </section>
  );
}

/** Figures that follow one another share a row. */
export function Blocks({ blocks, busy }: Pick<ReportView, "blocks"> & { busy: boolean }): ReactNode {
  const rows: { figures: boolean; cards: ReactNode[] }[] = [];
  for (const [place, block] of blocks.entries()) {
    const figures = block.type === "figure";
    if (rows.at(-1)?.figures !== figures) rows.push({ figures, cards: [] });
    rows.at(-1)?.cards.push(<BlockCard key={place} block={block} />);
  }
  return [...rows.entries()].map(([place, { figures, cards }]) => (
    <div key={place} className={figures ? "blocks of-figures" : "blocks"} aria-busy={busy}>
      {cards}
    </div>
  ));
}
