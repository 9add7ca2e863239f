import "./run-list.css";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { History } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import type { FoundRun } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { Card, Progress } from "../components/page.js";
import { StateBadge } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { RelativeTime } from "../components/time.js";
import { isGoing } from "../data/queries.js";
import { runUrl } from "../data/url-state.js";
import { shortTime } from "../format/time.js";
import { count } from "../format/values.js";
import { Elapsed } from "./elapsed.js";
import { useIsNarrow } from "./narrow.js";
import { Pager } from "./pager.js";
import { scheduleRunsUrl, searchQuery } from "./queries.js";
import { RunFilters, useRunSearch } from "./run-filters.js";
import { assetTally, failureText, requestText, stepTally } from "./wording.js";

const RUNS_IN_A_PAGE = 100;

function Request({ run: { id, options, error, failure } }: { run: FoundRun }): ReactNode {
  const problem = error?.message ?? (failure && failureText(failure));
  return (
    <>
      <Link href={runUrl(id)}>{requestText(options)}</Link>
      {problem && (
        <span className="run-error ink" data-tone="bad" title={problem}>
          {problem}
        </span>
      )}
    </>
  );
}

function Origin({ run: { startedBy, schedule, retryOf } }: { run: FoundRun }): ReactNode {
  const isTick = startedBy === `schedule:${schedule}`;
  return (
    <span className="run-origin">
      {!isTick && <span>{startedBy}</span>}
      {schedule !== undefined && <Link href={scheduleRunsUrl(schedule)}>Schedule {schedule}</Link>}
      {retryOf !== undefined && <Link href={runUrl(retryOf)}>Retry of an earlier run</Link>}
    </span>
  );
}

function Steps({ run }: { run: FoundRun }): ReactNode {
  const { ended, total } = run.counts;
  return (
    <>
      <span className="row" title={run.waiting}>
        {stepTally(run)}
        {isGoing(run) && total > 0 && <Progress share={ended / total} label="Steps ended" />}
      </span>
      {run.ofAsset && <span className="hint">This asset: {assetTally(run.ofAsset)}</span>}
    </>
  );
}

const COLUMNS: readonly Column<FoundRun>[] = [
  { title: "Status", width: 135, cell: ({ status }) => <StateBadge state={status} /> },
  { title: "Run", wrap: true, cell: (run) => <Request run={run} /> },
  { title: "Steps", width: 230, wrap: true, cell: (run) => <Steps run={run} /> },
  { title: "Started by", width: 190, wrap: true, cell: (run) => <Origin run={run} /> },
  {
    title: "Started",
    width: 170,
    cell: ({ startedAt }) => (
      <>
        {shortTime(startedAt)}
        <span className="hint">
          <RelativeTime time={startedAt} />
        </span>
      </>
    ),
  },
  { title: "Duration", width: 110, numeric: true, cell: (run) => <Elapsed span={run} /> },
];

const NARROW_COLUMNS: readonly Column<FoundRun>[] = [
  {
    title: "Run",
    wrap: true,
    cell: (run) => (
      <div className="run-entry">
        <span className="row">
          <StateBadge state={run.status} />
          {shortTime(run.startedAt)}
          <span className="push muted">
            <Elapsed span={run} />
          </span>
        </span>
        <Request run={run} />
        <Steps run={run} />
        <Origin run={run} />
      </div>
    ),
  },
];

function Found({ search }: { search: Record<string, string | null> }): ReactNode {
  // The last id of each page before this one.
  const [passed, setPassed] = useState<readonly string[]>([]);
  const isNarrow = useIsNarrow();
  const query = useQuery({
    ...searchQuery({ ...search, before: passed.at(-1), limit: RUNS_IN_A_PAGE + 1 }),
    placeholderData: keepPreviousData,
  });
  const isFiltered = passed.length > 0 || Object.values(search).some((value) => value !== null);
  return (
    <Card>
      <Loaded query={query}>
        {({ runs }) => {
          const shown = runs.slice(0, RUNS_IN_A_PAGE);
          const last = runs.length > shown.length && !query.isPlaceholderData ? shown.at(-1) : undefined;
          const skipped = passed.length * RUNS_IN_A_PAGE;
          return (
            <>
              {shown.length > 0 ? (
                <Table
                  key={passed.length}
                  label="Runs"
                  columns={isNarrow ? NARROW_COLUMNS : COLUMNS}
                  rows={shown}
                  keyOf={({ id }) => id}
                  minWidth={isNarrow ? 0 : 1100}
                />
              ) : (
                <Empty icon={History} title={isFiltered ? "No such runs" : "No runs yet"}>
                  {!isFiltered && "Materialize stale starts the first."}
                </Empty>
              )}
              <Pager
                labels={["Newer", "Older"]}
                onBack={passed.length > 0 ? () => setPassed(passed.slice(0, -1)) : undefined}
                onForward={last && (() => setPassed([...passed, last.id]))}
              >
                Runs {count(skipped + 1)} to {count(skipped + shown.length)}
              </Pager>
            </>
          );
        }}
      </Loaded>
    </Card>
  );
}

/** The runs that the URL's filters find: of the whole lake, or of one asset. */
export default function RunList({ asset }: { asset?: string }): ReactNode {
  const search = { ...useRunSearch(), ...(asset && { asset }) };
  return (
    <>
      <RunFilters withAsset={asset === undefined} />
      <Found key={JSON.stringify(search)} search={search} />
    </>
  );
}
