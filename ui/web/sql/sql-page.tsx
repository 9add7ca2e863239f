import "./sql.css";
import { useMutation, useQuery } from "@tanstack/react-query";
import { Download, Play, Square, SquareTerminal } from "lucide-react";
import { lazy, type ReactNode, Suspense, useMemo, useState } from "react";
import type { CatalogView, QueryLimits, QueryRequest, Rows } from "../../api/index.js";
import { Empty, Loaded, Loading, ProblemNote } from "../components/feedback.js";
import { useTitle } from "../components/page.js";
import { RowsTable } from "../components/rows-table.js";
import { Segments } from "../components/segments.js";
import { toastFailure } from "../components/toasts.js";
import { send } from "../data/client.js";
import { downloadCsv } from "../data/download.js";
import { answerTo, sessionQuery } from "../data/queries.js";
import { setUrlParams, useUrlParams } from "../data/url-state.js";
import { duration } from "../format/time.js";
import { count, plural } from "../format/values.js";
import { Catalog, firstRowsOf, inReadingOrder } from "./catalog.js";
import { Editor } from "./editor.js";

const ResultChart = lazy(() => import("./result-chart.js"));

/** Servers refuse an address much longer than this, so a longer query stays out of it. */
const LONGEST_IN_URL = 8000;

function Result({ query, rows, limits }: { query: QueryRequest; rows: Rows; limits: QueryLimits }): ReactNode {
  const asChart = useUrlParams().get("view") === "chart";
  const download = useMutation({
    mutationFn: (asked: QueryRequest) => downloadCsv(asked, "query"),
    onError: toastFailure,
  });
  return (
    <>
      <div className="console-bar">
        <Segments param="view" label="Show the result as" choices={{ table: "Table", chart: "Chart" }} />
        <span className="muted" role="status">
          {rows.truncated && "The first "}
          {plural(rows.rows.length, "row")} in {duration(rows.elapsedMs)}
          {query.asOf && `, as of ${query.asOf}`}
          {rows.truncated && `. The CSV can hold up to ${count(limits.csvRows)}.`}
        </span>
        <button
          type="button"
          className="button small push"
          disabled={download.isPending}
          onClick={() => download.mutate(query)}
        >
          <Download size={13} />
          Download CSV
        </button>
      </div>
      <Suspense fallback={<Loading />}>
        {asChart ? (
          <ResultChart data={rows} />
        ) : (
          <RowsTable key={query.sql} label="Result" data={rows} maxHeight="none" />
        )}
      </Suspense>
    </>
  );
}

function Console({ catalog }: { catalog: CatalogView }): ReactNode {
  const { limits } = catalog;
  const tables = useMemo(() => inReadingOrder(catalog.tables), [catalog.tables]);
  const params = useUrlParams();
  const [inUrl, asOf] = [params.get("q"), params.get("asOf") || undefined];
  const timezone = useQuery(sessionQuery).data?.project?.timezone;
  const [time, setTime] = useState({ asOf, typed: asOf ?? "" });
  if (asOf !== time.asOf) setTime({ asOf, typed: asOf ?? "" });
  // `ran` is the query whose result is shown. The URL holds it too, so Back and a shared link both work.
  const [state, setState] = useState({ inUrl, ran: inUrl, turn: 0 });
  const [text, setText] = useState(inUrl ?? firstRowsOf(tables[0]?.key ?? "system.runs"));
  if (inUrl !== state.inUrl) {
    setState({ inUrl, ran: inUrl, turn: state.turn + 1 });
    if (inUrl !== null) setText(inUrl);
  }
  const { ran, turn } = state;
  const { data, error, isFetching } = useQuery({
    queryKey: ["console", ran, turn, asOf],
    queryFn: ({ signal }) => send<Rows>("POST", "query/table", { sql: ran, asOf }, signal),
    enabled: ran !== null,
    gcTime: 0,
  });

  function run(sql: string): void {
    if (sql.trim() === "") return;
    const q = encodeURIComponent(sql).length <= LONGEST_IN_URL ? sql : null;
    setText(sql);
    setState({ inUrl: q, ran: sql, turn: turn + 1 });
    const chosen = time.typed.trim() || undefined;
    setUrlParams({ q, asOf: chosen ?? null }, { push: q !== inUrl || chosen !== asOf });
  }

  return (
    <div className="console">
      <Catalog tables={tables} onQuery={run} />
      <div className="console-main">
        <div className="console-bar">
          <h1>SQL</h1>
          <span className="muted clip">
            Read-only DuckDB. Up to {count(limits.rows)} rows, {duration(limits.timeoutMs)} and {limits.memory} of
            memory.
          </span>
          <label
            className="as-of push"
            title={`As 2024-01-31, 2024-01-31 17:30 or 2h ago. With no offset it is in ${timezone}.`}
          >
            As of
            <input
              value={time.typed}
              placeholder="now"
              spellCheck={false}
              onChange={(event) => setTime({ asOf, typed: event.target.value })}
              onKeyDown={(event) => event.key === "Enter" && run(text)}
            />
          </label>
          <kbd>Ctrl + Enter</kbd>
          <button
            type="button"
            className="button primary"
            onClick={() => (isFetching ? setState({ ...state, ran: null }) : run(text))}
          >
            {isFetching ? <Square size={13} /> : <Play size={13} fill="currentColor" />}
            {isFetching ? "Stop" : "Run"}
          </button>
        </div>
        <Editor text={text} tables={tables} onChange={setText} onRun={run} />
        {error ? (
          <div className="padded console-error">
            <ProblemNote title="The query failed" problem={error} />
          </div>
        ) : ran === null ? (
          <Empty icon={SquareTerminal} title="Run a query to see its rows">
            Tables and columns are completed as you type.
          </Empty>
        ) : data ? (
          <Result query={{ sql: ran, asOf }} rows={data} limits={limits} />
        ) : (
          <Loading />
        )}
      </div>
    </div>
  );
}

export default function SqlPage(): ReactNode {
  useTitle("SQL");
  return (
    <Loaded whole query={useQuery(answerTo<CatalogView>("catalog", "lake"))}>
      {(catalog) => <Console catalog={catalog} />}
    </Loaded>
  );
}
