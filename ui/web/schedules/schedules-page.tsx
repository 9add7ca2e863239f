import { useMutation, useQuery } from "@tanstack/react-query";
import { CalendarClock, Pause, Play, RotateCw } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import type { SchedulesView, ScheduleView, Started } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { OperatorButton } from "../components/operator-button.js";
import { Card, Page } from "../components/page.js";
import { StateBadge } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { RelativeTime } from "../components/time.js";
import { toastFailure } from "../components/toasts.js";
import { refresh } from "../data/cache.js";
import { path, post } from "../data/client.js";
import { answerTo, useServedBranch } from "../data/queries.js";
import { lineageUrl, runUrl } from "../data/url-state.js";
import { scheduleRunsUrl } from "../runs/queries.js";
import { upkeepText } from "../runs/wording.js";
import { Cadence, NextTick } from "./cadence.js";

function Controls({ schedule: { name, paused } }: { schedule: ScheduleView }): ReactNode {
  const [, navigate] = useLocation();
  const isOff = useServedBranch() !== undefined;
  const toggle = useMutation({
    mutationFn: () => post(path`schedules/${name}/${paused ? "resume" : "pause"}`),
    onSuccess: () => void refresh("schedules"),
    onError: toastFailure,
  });
  const run = useMutation({
    mutationFn: () => post<Started>(path`schedules/${name}/run`),
    onSuccess: ({ id }) => navigate(runUrl(id)),
    onError: toastFailure,
  });
  return (
    <span className="row">
      <OperatorButton
        icon={paused ? RotateCw : Pause}
        className="small push"
        disabled={isOff}
        title={isOff ? "Schedules are off on a branch." : undefined}
        onClick={() => toggle.mutate()}
      >
        {paused ? "Resume" : "Pause"}
      </OperatorButton>
      <OperatorButton icon={Play} className="small" busy={run.isPending} onClick={() => run.mutate()}>
        Run now
      </OperatorButton>
    </span>
  );
}

function LastRun({ schedule: { lastRun, lastTick, upkeep } }: { schedule: ScheduleView }): ReactNode {
  if (!lastRun) return <RelativeTime time={lastTick} />;
  return (
    <span className="row">
      {lastRun.steps === 0 && !upkeep ? (
        <StateBadge state="unchanged">Nothing to build</StateBadge>
      ) : (
        <Link href={runUrl(lastRun.id)}>
          <StateBadge state={lastRun.status} />
        </Link>
      )}
      <RelativeTime time={lastTick} otherwise="" />
    </span>
  );
}

const COLUMNS: readonly Column<ScheduleView>[] = [
  {
    title: "Schedule",
    wrap: true,
    cell: ({ name, select, upkeep }) => (
      <>
        <b>{name}</b> ·{" "}
        <Link href={scheduleRunsUrl(name)} aria-label={`Runs of ${name}`}>
          Runs
        </Link>
        <span className="hint">
          {upkeep ? (
            `${upkeepText(upkeep)} ${select.join(" ") || "everything"}`
          ) : (
            <Link href={lineageUrl(select.join(" "))}>{select.join(" ") || "Everything"}</Link>
          )}
        </span>
      </>
    ),
  },
  { title: "When", wrap: true, cell: (schedule) => <Cadence schedule={schedule} /> },
  { title: "Next", width: 180, cell: (schedule) => <NextTick schedule={schedule} /> },
  { title: "Last", width: 250, cell: (schedule) => <LastRun schedule={schedule} /> },
  { title: <span className="unseen">Controls</span>, width: 230, cell: (schedule) => <Controls schedule={schedule} /> },
];

export default function SchedulesPage(): ReactNode {
  const query = useQuery(answerTo<SchedulesView>("schedules", "schedules"));
  return (
    <Page
      title="Schedules"
      lead="When a schedule fires, it builds what is out of date in its selection. One with a cron also fetches the sources again, unless it sets refresh to false."
    >
      <Card>
        <Loaded query={query}>
          {({ schedules }) =>
            schedules.length === 0 ? (
              <Empty icon={CalendarClock} title="No schedules">
                Add one to the config, as <code>{'schedules: { daily: { cron: "0 6 * * *" } }'}</code>.
              </Empty>
            ) : (
              <Table label="Schedules" columns={COLUMNS} rows={schedules} keyOf={({ name }) => name} minWidth={1000} />
            )
          }
        </Loaded>
      </Card>
    </Page>
  );
}
