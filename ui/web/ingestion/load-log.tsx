import { useQuery } from "@tanstack/react-query";
import { ScrollText } from "lucide-react";
import type { ReactNode } from "react";
import type { IngestionLoad, IngestionLogsView } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { AssetName } from "../components/page.js";
import { StateBadge } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { answerTo } from "../data/queries.js";
import { shortTime } from "../format/time.js";
import { count } from "../format/values.js";

const LOADS_FETCHED = 500;

const sourceOf = (load: IngestionLoad): string => `${load.source_schema_name}.${load.source_table_name}`;

const COLUMNS: readonly Column<IngestionLoad>[] = [
  { title: "When", width: 170, cell: ({ ingestion_date }) => shortTime(ingestion_date) },
  { title: "Source", wrap: true, cell: sourceOf },
  { title: "Target", cell: (load) => <AssetName assetKey={`${load.target_schema_name}.${load.target_table_name}`} /> },
  { title: "Rows moved", width: 120, numeric: true, cell: ({ movements }) => count(movements) },
  {
    title: "Outcome",
    wrap: true,
    cell: ({ error }) => (
      <>
        <StateBadge state={error === null ? "succeeded" : "failed"} />
        <span className="hint">{error}</span>
      </>
    ),
  },
];

export function LoadLog({ search }: { search: string }): ReactNode {
  const query = useQuery(answerTo<IngestionLogsView>(`ingestion/logs?limit=${LOADS_FETCHED}`, "ingestion"));
  return (
    <Loaded query={query}>
      {({ logs }) => {
        const found = logs.filter((load) => sourceOf(load).toLowerCase().includes(search));
        return (
          <>
            {found.length > 0 ? (
              <Table label="Loads" columns={COLUMNS} rows={found} minWidth={1000} />
            ) : (
              <Empty icon={ScrollText} title={logs.length > 0 ? "No load matches" : "Nothing has been loaded yet"} />
            )}
            {logs.length === LOADS_FETCHED && (
              <p className="padded hint">
                Of the latest {LOADS_FETCHED} loads. All are in <code>control.data_ingestion_log</code>.
              </p>
            )}
          </>
        );
      }}
    </Loaded>
  );
}
