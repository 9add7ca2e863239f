import { StandardSQL } from "@codemirror/lang-sql";
import { classHighlighter, highlightCode } from "@lezer/highlight";
import type { ReactNode } from "react";

function withoutIndent(sql: string): string {
  const lines = sql.trim().split("\n");
  const indents = sql
    .split("\n")
    .slice(1)
    .filter((line) => line.trim())
    .map((line) => line.search(/\S/));
  const indent = Math.min(...indents);
  return lines.map((line, index) => (index === 0 ? line : line.slice(indent))).join("\n");
}

/** SQL to read, coloured by the editor's parser. */
export default function SqlText({ sql }: { sql: string }): ReactNode {
  const text = withoutIndent(sql);
  const pieces: ReactNode[] = [];
  highlightCode(
    text,
    StandardSQL.language.parser.parse(text),
    classHighlighter,
    (piece, className) =>
      pieces.push(
        <span key={pieces.length} className={className}>
          {piece}
        </span>,
      ),
    () => pieces.push("\n"),
  );
  return <pre className="sql-text">{pieces}</pre>;
}
