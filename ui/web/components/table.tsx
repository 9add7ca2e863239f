import { useVirtualizer } from "@tanstack/react-virtual";
import { type ReactNode, useRef } from "react";
import { usePrinting } from "./printing.js";

export interface Column<Row> {
  readonly title: ReactNode;
  readonly cell: (row: Row) => ReactNode;
  /** Columns without one share what is left. */
  readonly width?: number | string | undefined;
  readonly numeric?: boolean;
  /** Lets long text take more lines. */
  readonly wrap?: boolean;
  readonly sort?: "ascending" | "descending" | undefined;
}

interface Props<Row> {
  readonly label: string;
  readonly columns: readonly Column<Row>[];
  readonly rows: readonly Row[];
  /** Keeps the focus on a row while those around it change. */
  readonly keyOf?: (row: Row) => string;
  readonly dense?: boolean;
  readonly maxHeight?: number | string;
  readonly minWidth?: number;
}

/** A table of any length: only the rows in sight are drawn, except on paper. */
export function Table<Row>({ label, columns, rows, keyOf, dense, maxHeight, minWidth }: Props<Row>): ReactNode {
  const scroller = useRef<HTMLElement>(null);
  const windowed = useVirtualizer({
    count: rows.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => (dense ? 31 : 43),
    overscan: 20,
  });
  const printing = usePrinting();
  const items = printing ? [] : windowed.getVirtualItems();
  const indexes = printing ? [...rows.keys()] : items.map(({ index }) => index);
  const before = items[0]?.start ?? 0;
  const after = printing ? 0 : windowed.getTotalSize() - (items.at(-1)?.end ?? 0);
  const places = [...columns.entries()];
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: what scrolls has to be within the keyboard's reach
    <section ref={scroller} className="table-scroll" tabIndex={0} aria-label={label} style={{ maxHeight }}>
      <table className="table" data-dense={dense} aria-rowcount={rows.length + 1} style={{ minWidth }}>
        <thead>
          <tr aria-rowindex={1}>
            {places.map(([place, { title, width, numeric, sort }]) => (
              <th key={place} scope="col" style={{ width }} data-numeric={numeric} aria-sort={sort}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {before > 0 && <tr style={{ height: before }} />}
          {indexes.map((index) => {
            const row = rows[index] as Row;
            return (
              <tr
                key={keyOf?.(row) ?? index}
                ref={printing ? undefined : windowed.measureElement}
                data-index={index}
                aria-rowindex={index + 2}
              >
                {places.map(([place, { cell, numeric, wrap }]) => (
                  <td key={place} data-numeric={numeric} data-wrap={wrap}>
                    {cell(row)}
                  </td>
                ))}
              </tr>
            );
          })}
          {after > 0 && <tr style={{ height: after }} />}
        </tbody>
      </table>
    </section>
  );
}
