import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { History } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { RunSummary } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { Card, Page, Progress } from "../components/page.js";
import { Segments } from "../components/segments.js";
import { StateBadge } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { RelativeTime } from "../components/time.js";
import { isGoing, runsQuery } from "../data/queries.js";
import { runUrl, setUrlParams, useUrlParams } from "../data/url-state.js";
import { count } from "../format/values.js";
import { MaterializeButton } from "../materialize/materialize-button.js";
import { Elapsed } from "./elapsed.js";
import { requestText, stepTally } from "./wording.js";

const [FIRST_PAGE, MOST_RUNS] = [100, 1000];

const COLUMNS: readonly Column<RunSummary>[] = [
  { title: "Status", width: 140, cell: ({ status }) => <StateBadge state={status} /> },
  { title: "Run", cell: ({ id, options }) => <Link href={runUrl(id)}>{requestText(options)}</Link> },
  {
    title: "Steps",
    width: 280,
    cell: (run) => (
      <span className="row" title={run.waiting}>
        {stepTally(run)}
        {isGoing(run) && run.counts.total > 0 && (
          <Progress share={run.counts.ended / run.counts.total} label="Steps ended" />
        )}
      </span>
    ),
  },
  { title: "Started by", width: 190, cell: ({ startedBy }) => startedBy },
  { title: "Started", width: 130, cell: ({ startedAt }) => <RelativeTime time={startedAt} /> },
  { title: "Duration", width: 120, numeric: true, cell: (run) => <Elapsed span={run} /> },
];

export default function RunsPage(): ReactNode {
  const params = useUrlParams();
  const limit = params.has("older") ? MOST_RUNS : FIRST_PAGE;
  const show = params.get("show");
  const query = useQuery({ ...runsQuery(limit), placeholderData: keepPreviousData });
  const actions = (
    <>
      <Segments param="show" label="Which runs" choices={{ all: "All", going: "In progress", failed: "Failed" }} />
      <MaterializeButton />
    </>
  );
  return (
    <Page
      title="Runs"
      lead="From this page, the command line, the API and the schedules. Newest first."
      actions={actions}
    >
      <Loaded query={query}>
        {({ runs }) => {
          const shown = runs.filter((run) =>
            show === "going" ? isGoing(run) : show !== "failed" || run.status === "failed",
          );
          return (
            <>
              <Card>
                {shown.length > 0 ? (
                  <Table label="Runs" columns={COLUMNS} rows={shown} keyOf={({ id }) => id} minWidth={1000} />
                ) : (
                  <Empty icon={History} title={runs.length === 0 ? "No runs yet" : "No such runs"}>
                    {runs.length === 0 && "Materialize stale starts the first."}
                  </Empty>
                )}
              </Card>
              {runs.length === limit && (
                <p className="row muted">
                  Of the latest {count(limit)} runs. All are in the table <code>system.runs</code>.
                  {limit < MOST_RUNS && (
                    <button type="button" className="button small" onClick={() => setUrlParams({ older: "1" })}>
                      Show older runs
                    </button>
                  )}
                </p>
              )}
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}
