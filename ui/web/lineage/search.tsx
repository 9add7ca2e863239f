import "./search.css";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Search, X } from "lucide-react";
import { type ReactNode, useId, useRef } from "react";
import { Link } from "wouter";
import type { GraphView, SelectionView } from "../../api/index.js";
import type { ColumnsView } from "../../api/profile.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { columnUrl, useUrlParams, useUrlText } from "../data/url-state.js";
import { count } from "../format/values.js";
import { useShortcut } from "../shell/shortcuts.js";

/** The columns that a search for one plain word finds. */
function useFoundColumns(): { found: ColumnsView | undefined; isLoading: boolean } {
  const word = /^\+?([^:*+\s,]+)\+?$/.exec(useUrlParams().get("q")?.trim() ?? "")?.[1];
  const { data, isLoading } = useQuery({
    ...answerTo<ColumnsView>(path`columns?search=${word ?? ""}`, "lake"),
    enabled: word !== undefined,
  });
  return { found: data?.total ? data : undefined, isLoading };
}

/**
 * A plain word finds a group or a part of an asset's name, and failing those a part of a column's. All else is the
 * selection syntax, which the server reads.
 */
function toSelection(text: string, { nodes }: GraphView, mayBeColumn: boolean): string {
  const terms = text.split(/[\s,]+/).filter(Boolean);
  return terms
    .map((term) => {
      const [, up, word, down] = /^(\+?)([^:*+]+)(\+?)$/.exec(term) ?? [];
      if (word === undefined || nodes.some(({ key }) => key === word)) return term;
      if (nodes.some(({ group }) => group === word)) return `${up}group:${word}${down}`;
      const isColumn = mayBeColumn && !nodes.some(({ key }) => key.toLowerCase().includes(word.toLowerCase()));
      return `${up}${isColumn ? "column:" : ""}*${word}*${down}`;
    })
    .join(" ");
}

export interface Found {
  /** Empty for everything. */
  readonly selection: string;
  readonly keys: readonly string[] | undefined;
  readonly error: Error | null;
}

export function useSearchResult(graph: GraphView): Found {
  const { found, isLoading } = useFoundColumns();
  const selection = toSelection(useUrlParams().get("q") ?? "", graph, isLoading || found !== undefined);
  const { data, error } = useQuery({
    ...answerTo<SelectionView>(path`selection?select=${selection}`, "selection", graph.shape),
    enabled: selection !== "",
    placeholderData: keepPreviousData,
  });
  return selection === "" ? { selection, keys: undefined, error: null } : { selection, keys: data?.keys, error };
}

function FoundColumns(): ReactNode {
  const { found } = useFoundColumns();
  if (!found) return null;
  const more = found.total - found.columns.length;
  return (
    <ul className="found-columns" aria-label="Columns found">
      {found.columns.map(({ asset, column }) => (
        <li key={`${asset}.${column}`}>
          <Link href={columnUrl(asset, column)} className="clip" title={`Trace ${asset}.${column}`}>
            <span className="muted">{asset}.</span>
            {column}
          </Link>
        </li>
      ))}
      {more > 0 && (
        <li>
          <small>and {count(more)} more columns</small>
        </li>
      )}
    </ul>
  );
}

export function SearchBox({ groups }: { groups: readonly string[] }): ReactNode {
  const [text, setText] = useUrlText("q");
  const input = useRef<HTMLInputElement>(null);
  const listId = useId();
  useShortcut("/", () => input.current?.select());
  return (
    <search className="search">
      <Search size={14} />
      <input
        ref={input}
        aria-label="Search or select assets"
        placeholder="Search, or group:name, +asset+"
        title="A part of an asset's or a column's name, or a selection: silver.*, group:name, tag:name, column:name, +asset for what is upstream, asset+ for what is downstream"
        list={listId}
        spellCheck={false}
        autoComplete="off"
        value={text}
        onChange={({ target }) => setText(target.value)}
        onKeyDown={({ key }) => key === "Escape" && setText("")}
      />
      {text === "" ? (
        <kbd>/</kbd>
      ) : (
        <button type="button" className="button quiet square" aria-label="Clear the search" onClick={() => setText("")}>
          <X size={14} />
        </button>
      )}
      <FoundColumns />
      <datalist id={listId}>
        {[...groups.map((group) => `group:${group}`), "bronze.*", "silver.*", "gold.*"].map((term) => (
          <option key={term} value={term} />
        ))}
      </datalist>
    </search>
  );
}
