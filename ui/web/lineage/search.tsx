import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Search, X } from "lucide-react";
import { type ReactNode, useId, useRef } from "react";
import type { GraphView, SelectionView } from "../../api/index.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { useUrlParams, useUrlText } from "../data/url-state.js";
import { useShortcut } from "../shell/shortcuts.js";

/** A plain word finds a group or a part of a name. All else is the selection syntax, which the server reads. */
function toSelection(text: string, { nodes }: GraphView): string {
  const terms = text.split(/[\s,]+/).filter(Boolean);
  return terms
    .map((term) => {
      const [, up, word, down] = /^(\+?)([^:*+]+)(\+?)$/.exec(term) ?? [];
      if (word === undefined || nodes.some(({ key }) => key === word)) return term;
      return `${up}${nodes.some(({ group }) => group === word) ? `group:${word}` : `*${word}*`}${down}`;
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
  const selection = toSelection(useUrlParams().get("q") ?? "", graph);
  const { data, error } = useQuery({
    ...answerTo<SelectionView>(path`selection?select=${selection}`, "selection", graph.shape),
    enabled: selection !== "",
    placeholderData: keepPreviousData,
  });
  return selection === "" ? { selection, keys: undefined, error: null } : { selection, keys: data?.keys, error };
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
        title="A part of a name, or a selection: silver.*, group:name, tag:name, +asset for what is upstream, asset+ for what is downstream"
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
      <datalist id={listId}>
        {[...groups.map((group) => `group:${group}`), "bronze.*", "silver.*", "gold.*"].map((term) => (
          <option key={term} value={term} />
        ))}
      </datalist>
    </search>
  );
}
