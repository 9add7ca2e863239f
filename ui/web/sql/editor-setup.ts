import {
  acceptCompletion,
  autocompletion,
  type Completion,
  type CompletionSource,
  closeBrackets,
  closeBracketsKeymap,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { PostgreSQL, SQLDialect, type SQLNamespace, sql } from "@codemirror/lang-sql";
import { bracketMatching, HighlightStyle, syntaxHighlighting, syntaxTree } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { drawSelection, EditorView, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import type { CatalogView } from "../../api/index.js";

type Tables = CatalogView["tables"];

/** The words of a query alone: the full lists would colour every column called `name`, `state` or `month`. */
const DUCKDB = SQLDialect.define({
  ...PostgreSQL.spec,
  keywords:
    "select distinct from where group by all having qualify order asc desc nulls limit offset with recursive as on using " +
    "join inner left right full outer cross anti semi asof union except intersect and or not in is like ilike between " +
    "exists case when then else end cast try_cast over partition window filter exclude replace pivot unpivot values " +
    "describe summarize interval",
  types: "boolean integer bigint double decimal varchar date timestamp timestamptz",
  builtin: "count sum avg min max median round coalesce date_trunc strftime lower upper row_number",
});

const columnsOf = ({ columns }: Tables[number]): Completion[] =>
  columns.map(({ name, type, description }) => ({
    label: name,
    type: "property",
    detail: type,
    boost: 1,
    ...(description && { info: description }),
    ...(!/^[a-z_]\w*$/i.test(name) && { apply: `"${name.replaceAll('"', '""')}"` }),
  }));

/** The language's own source wants a table's name first. This one offers the columns of every table in the query. */
function bareColumns(tables: Tables): CompletionSource {
  return (context) => {
    const word = context.matchBefore(/[\w.]*/);
    const inText = /String|Comment/.test(syntaxTree(context.state).resolveInner(context.pos, -1).name);
    if (!word || inText || word.text.includes(".") || (word.text === "" && !context.explicit)) return null;
    const named = new Set(
      context.state.doc
        .toString()
        .toLowerCase()
        .match(/\w+\.\w+/g),
    );
    return {
      from: word.from,
      options: tables.filter(({ key }) => named.has(key)).flatMap(columnsOf),
      validFor: /^\w*$/,
    };
  };
}

export function language(tables: Tables): Extension {
  const schema: SQLNamespace = Object.fromEntries(tables.map((table) => [table.key, columnsOf(table)]));
  return [sql({ dialect: DUCKDB, schema }), DUCKDB.language.data.of({ autocomplete: bareColumns(tables) })];
}

const LOOK = EditorView.theme({
  "&": { height: "100%", fontSize: "13px" },
  "&.cm-focused": { outline: "none" },
  ".cm-scroller": { fontFamily: "var(--mono)", fontVariantLigatures: "none", lineHeight: "1.65" },
  ".cm-content": { padding: "10px 0" },
  ".cm-gutters": { border: "0", background: "none", color: "var(--muted)", paddingInline: "8px 4px" },
  ".cm-cursor": { borderColor: "var(--text)" },
  "& .cm-selectionBackground, &.cm-focused > .cm-scroller > .cm-selectionLayer .cm-selectionBackground": {
    background: "color-mix(in srgb, var(--accent) 25%, transparent)",
  },
  ".cm-tooltip": {
    border: "1px solid var(--line-strong)",
    borderRadius: "8px",
    background: "var(--surface)",
    boxShadow: "var(--shadow-high)",
  },
  ".cm-tooltip.cm-tooltip-autocomplete > ul": { padding: "4px", fontFamily: "var(--mono)", fontSize: "12px" },
  ".cm-tooltip.cm-tooltip-autocomplete > ul > li": { padding: "4px 8px", borderRadius: "5px" },
  ".cm-tooltip-autocomplete ul li[aria-selected]": { background: "var(--accent-soft)", color: "var(--text)" },
  ".cm-completionDetail": { marginLeft: "12px", color: "var(--muted)", fontStyle: "normal" },
});

const COLOURS = HighlightStyle.define([
  { tag: tags.keyword, color: "var(--sql-keyword)" },
  { tag: tags.string, color: "var(--sql-string)" },
  { tag: [tags.number, tags.bool, tags.null, tags.typeName], color: "var(--sql-value)" },
  { tag: tags.comment, color: "var(--muted)" },
]);

export function editing(onRun: () => void, onChange: (text: string) => void): Extension {
  const run = (): boolean => {
    onRun();
    return true;
  };
  return [
    // Tab is taken only while a completion is offered, so it still leaves the editor.
    keymap.of([
      { key: "Mod-Enter", run },
      { key: "Ctrl-Enter", run },
      { key: "Tab", run: acceptCompletion },
      ...closeBracketsKeymap,
      ...defaultKeymap,
      ...historyKeymap,
    ]),
    EditorView.updateListener.of(({ docChanged, state }) => docChanged && onChange(state.doc.toString())),
    EditorView.contentAttributes.of({ "aria-label": "SQL query", tabindex: "0" }),
    EditorView.lineWrapping,
    lineNumbers(),
    history(),
    drawSelection(),
    bracketMatching(),
    closeBrackets(),
    autocompletion({ icons: false }),
    syntaxHighlighting(COLOURS),
    LOOK,
  ];
}
