import "./ingestion.css";
import { useMutation, useQuery } from "@tanstack/react-query";
import { Database, Pencil, Plus } from "lucide-react";
import type { ReactNode } from "react";
import type { IngestionTable } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { OperatorButton, VIEWER_NOTE } from "../components/operator-button.js";
import { AssetLink, AssetName, Card, Page } from "../components/page.js";
import { Segments } from "../components/segments.js";
import { StateIcon } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { RelativeTime } from "../components/time.js";
import { toastFailure } from "../components/toasts.js";
import { cache } from "../data/cache.js";
import { send } from "../data/client.js";
import { ingestionQuery, useIsOperator } from "../data/queries.js";
import { setUrlParams, useUrlParams, useUrlText } from "../data/url-state.js";
import { count, plural } from "../format/values.js";
import { LoadLog } from "./load-log.js";
import { RowDialog, rowRoute, tableName } from "./row-dialog.js";

function ActiveSwitch({ table }: { table: IngestionTable }): ReactNode {
  const isOperator = useIsOperator();
  const { mutate, isPending, variables } = useMutation({
    mutationFn: (active: boolean) => send("PATCH", `${rowRoute(table)}/${active ? "activate" : "deactivate"}`),
    onSuccess: () => cache.invalidateQueries(ingestionQuery),
    onError: toastFailure,
  });
  const active = isPending ? variables : table.active;
  return (
    <button
      type="button"
      role="switch"
      className="switch"
      aria-checked={active}
      aria-busy={isPending}
      aria-label={`Copy ${tableName(table)}`}
      disabled={!isOperator}
      title={isOperator ? undefined : VIEWER_NOTE}
      onClick={() => isPending || mutate(!active)}
    >
      <span />
      {active ? "On" : "Off"}
    </button>
  );
}

function LastLoad({ table: { problem, lastLoad } }: { table: IngestionTable }): ReactNode {
  const failure = problem ?? lastLoad?.error;
  if (!lastLoad && !failure) return <span className="muted">Never</span>;
  return (
    <>
      <span className="row">
        <StateIcon state={failure ? "failed" : "succeeded"} alone />
        {lastLoad && <RelativeTime time={lastLoad.ingestion_date} />}
      </span>
      <span className="hint">{failure ?? plural(lastLoad?.movements ?? 0, "row")}</span>
    </>
  );
}

const COLUMNS: readonly Column<IngestionTable>[] = [
  { title: "Copy", width: 104, cell: (table) => <ActiveSwitch table={table} /> },
  {
    title: "Source table",
    wrap: true,
    cell: (table) => (
      <>
        <b>{tableName(table)}</b>
        <span className="hint">{table.primary_key ? `Key: ${table.primary_key}` : "No key"}</span>
      </>
    ),
  },
  {
    title: "Load",
    width: "19%",
    wrap: true,
    cell: ({ incremental, filter, num_partitions }) => (
      <>
        {incremental ? "Incremental" : "Full"}
        {num_partitions !== null && num_partitions > 1 && `, in ${num_partitions} ranges`}
        <code className="hint">{filter}</code>
      </>
    ),
  },
  {
    title: "Assets",
    width: "30%",
    cell: ({ raw, staging, active }) =>
      [raw, staging].map((key) => (
        <p key={key} className="clip">
          {active ? <AssetLink assetKey={key} /> : <AssetName assetKey={key} />}
        </p>
      )),
  },
  { title: "Last load", width: "14%", wrap: true, cell: (table) => <LastLoad table={table} /> },
  {
    title: <span className="unseen">Edit</span>,
    width: 64,
    cell: (table) => (
      <OperatorButton
        icon={Pencil}
        className="quiet square"
        aria-label={`Edit ${tableName(table)}`}
        onClick={() => setUrlParams({ edit: tableName(table) })}
      />
    ),
  },
];

function Ingestion({ tables }: { tables: readonly IngestionTable[] }): ReactNode {
  const params = useUrlParams();
  const [text, setText] = useUrlText("find");
  const search = text.trim().toLowerCase();
  const found = tables.filter((table) => tableName(table).toLowerCase().includes(search));
  const edited = tables.find((table) => tableName(table) === params.get("edit"));
  const showsLog = params.get("view") === "log";
  const aside = (
    <>
      <Segments param="view" label="What to show" choices={{ tables: "Tables", log: "Log" }} />
      <input
        aria-label="Find a table"
        placeholder="Find a table"
        value={text}
        onChange={({ target }) => setText(target.value)}
      />
    </>
  );
  const tally = `${count(tables.filter(({ active }) => active).length)} of ${plural(tables.length, "table")} switched on`;
  return (
    <>
      <Card title={showsLog ? "Loads, newest first" : tally} aside={aside}>
        {showsLog ? (
          <LoadLog search={search} />
        ) : found.length > 0 ? (
          <Table label="Control table" columns={COLUMNS} rows={found} keyOf={tableName} minWidth={1000} />
        ) : (
          <Empty icon={Database} title={tables.length > 0 ? "No table matches" : "The control table is empty"} />
        )}
      </Card>
      {(edited || params.has("add")) && <RowDialog table={edited} />}
    </>
  );
}

export default function IngestionPage(): ReactNode {
  const query = useQuery(ingestionQuery);
  const add = query.data?.configured && (
    <OperatorButton icon={Plus} onClick={() => setUrlParams({ add: "1" })}>
      Add a table
    </OperatorButton>
  );
  return (
    <Page
      title="Ingestion"
      lead="The control table says what to copy from the database. A change shows in the graph, and counts from the next run."
      actions={add}
    >
      <Loaded query={query}>
        {({ configured, tables }) =>
          configured ? <Ingestion tables={tables} /> : <Empty icon={Database} title="This project copies no database" />
        }
      </Loaded>
    </Page>
  );
}
