import { ArrowDown, ArrowUp, Rows3 } from "lucide-react";
import { type ReactNode, useMemo, useState } from "react";
import type { Rows, ValueFormat } from "../../api/index.js";
import { cellText, columnFormatter, heading } from "../format/values.js";
import { Empty } from "./feedback.js";
import { type Column, Table } from "./table.js";

type Row = Rows["rows"][number];

interface Props {
  readonly label: string;
  readonly data: Rows;
  /** Given for a report, whose values are set for reading. Otherwise they are shown exactly. */
  readonly formats?: Readonly<Record<string, ValueFormat>>;
  readonly maxHeight?: number | string;
}

const ROWS_MEASURED = 100;
const LONGEST_SHOWN = 2000;

function compare(a: unknown, b: unknown, numeric: boolean): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  return (numeric && Number(a) - Number(b)) || cellText(a).localeCompare(cellText(b), "en", { numeric });
}

/** The result of a query. A heading sorts the rows that were fetched. */
export function RowsTable({ label, data, formats, maxHeight }: Props): ReactNode {
  const [order, setOrder] = useState<{ place: number; sign: 1 | -1 } | null>(null);
  const rows = useMemo(() => {
    const column = order && data.columns[order.place];
    if (!column) return data.rows;
    return data.rows.toSorted((a, b) => order.sign * compare(a[order.place], b[order.place], column.kind === "number"));
  }, [data, order]);

  const columns = data.columns.map(({ name, type, kind }, place): Column<Row> & { width: number } => {
    const format = formats && Object.hasOwn(formats, name) ? formats[name] : undefined;
    const isAmount = formats && kind === "number" && !/(^|_)(year|id)$/.test(name);
    const isSet = format || isAmount || (formats && (kind === "time" || kind === "boolean"));
    const show = isSet ? columnFormatter(kind, format) : cellText;
    const lengths = data.rows.slice(0, ROWS_MEASURED).map((row) => show(row[place]).length);
    const sign = order?.place === place ? order.sign : undefined;
    return {
      title: (
        <button
          type="button"
          className="sorter"
          onClick={() => setOrder(sign === -1 ? null : { place, sign: sign ? -1 : 1 })}
        >
          {formats ? heading(name) : name}
          {sign && (sign === 1 ? <ArrowUp size={12} /> : <ArrowDown size={12} />)}
          {!formats && <small>{type.toLowerCase()}</small>}
        </button>
      ),
      sort: sign && (sign === 1 ? "ascending" : "descending"),
      numeric: kind === "number" || undefined,
      width: 34 + 7.3 * Math.min(46, Math.max(name.length + 1, formats ? 4 : Math.min(type.length, 20), ...lengths)),
      cell: (row) => {
        if (row[place] === null) return <span className="null">{formats ? "–" : "null"}</span>;
        const text = show(row[place]).slice(0, LONGEST_SHOWN);
        return <span title={text.length > 20 ? text : undefined}>{text}</span>;
      },
    };
  });

  if (rows.length === 0) return <Empty icon={Rows3} title="No rows" />;
  return (
    <div className={formats ? "rows" : "rows exact"}>
      <Table
        label={label}
        columns={columns}
        rows={rows}
        dense
        maxHeight={maxHeight}
        minWidth={columns.reduce((sum, { width }) => sum + width, 0)}
      />
    </div>
  );
}
