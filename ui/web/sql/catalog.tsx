import { useVirtualizer } from "@tanstack/react-virtual";
import { ChevronDown, ChevronRight, Play } from "lucide-react";
import { type ReactNode, useRef, useState } from "react";
import type { CatalogView } from "../../api/index.js";
import { AssetName } from "../components/page.js";

type Table = CatalogView["tables"][number];

const SCHEMAS = ["gold", "silver", "bronze", "quarantine", "control", "system"];

export const inReadingOrder = (tables: readonly Table[]): Table[] => {
  const rank = ({ key }: Table): number => SCHEMAS.indexOf(key.slice(0, key.indexOf(".")));
  return tables.toSorted((a, b) => rank(a) - rank(b) || a.key.localeCompare(b.key));
};

export const firstRowsOf = (key: string): string => `select *\nfrom ${key}\nlimit 100`;

export function Catalog({ tables, onQuery }: { tables: readonly Table[]; onQuery: (sql: string) => void }): ReactNode {
  const [search, setSearch] = useState("");
  const [open, setOpen] = useState<string | null>(null);
  const wanted = search.trim().toLowerCase();
  const found = tables.filter(
    ({ key, columns }) => key.includes(wanted) || columns.some(({ name }) => name.toLowerCase().includes(wanted)),
  );
  const scroller = useRef<HTMLDivElement>(null);
  const windowed = useVirtualizer({
    count: found.length,
    getScrollElement: () => scroller.current,
    getItemKey: (index) => found[index]?.key ?? index,
    estimateSize: () => 28,
    overscan: 15,
  });
  return (
    <aside className="catalog" aria-label="Tables">
      <input
        aria-label="Find a table or a column"
        placeholder="Find a table or a column"
        value={search}
        onChange={({ target }) => setSearch(target.value)}
      />
      {found.length === 0 && <p className="padded muted">No table matches.</p>}
      <div ref={scroller}>
        <ul style={{ height: windowed.getTotalSize() }}>
          {windowed.getVirtualItems().map(({ index, start }) => {
            const { key, description, columns } = found[index] as Table;
            const Chevron = open === key ? ChevronDown : ChevronRight;
            return (
              <li key={key} ref={windowed.measureElement} data-index={index} style={{ top: start }}>
                <div className="catalog-table">
                  <button
                    type="button"
                    className="row"
                    aria-expanded={open === key}
                    onClick={() => setOpen(open === key ? null : key)}
                  >
                    <Chevron size={13} className="muted" />
                    <span className="clip">
                      <AssetName assetKey={key} />
                    </span>
                  </button>
                  <button
                    type="button"
                    aria-label={`Query ${key}`}
                    title="Show its first rows"
                    onClick={() => onQuery(firstRowsOf(key))}
                  >
                    <Play size={12} />
                  </button>
                </div>
                {open === key && (
                  <div className="catalog-columns">
                    {description && <p className="hint">{description}</p>}
                    {columns.map((column) => (
                      <p key={column.name} className="row" title={column.description ?? undefined}>
                        <code className="clip">{column.name}</code>
                        <span className="push hint clip">{column.type}</span>
                      </p>
                    ))}
                  </div>
                )}
              </li>
            );
          })}
        </ul>
      </div>
    </aside>
  );
}
