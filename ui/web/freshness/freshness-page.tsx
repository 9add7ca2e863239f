import { useQuery } from "@tanstack/react-query";
import { CalendarClock, Timer } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { FreshnessView, ScheduleView } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { AssetLink, Card, Facts, Page } from "../components/page.js";
import { StateBadge, StateIcon } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { RelativeTime, useNow } from "../components/time.js";
import { answerTo } from "../data/queries.js";
import { fullTime, roughly } from "../format/time.js";
import { count, plural, sentence } from "../format/values.js";
import { MaterializeButton } from "../materialize/materialize-button.js";
import { Cadence, NextTick } from "../schedules/cadence.js";

type Entry = FreshnessView["assets"][number];

/** How much of the time between its last build and its deadline has gone. */
function Deadline({ entry: { builtAt, dueAt, freshness } }: { entry: Entry }): ReactNode {
  const now = useNow(20_000);
  if (builtAt === null) return <StateBadge state="late">Never built</StateBadge>;
  if (dueAt === null) return <span className="muted">No deadline ahead</span>;
  const [built, due] = [Date.parse(builtAt), Date.parse(dueAt)];
  if (freshness === "late") return <StateBadge state="late">Late by {roughly(now - due)}</StateBadge>;
  return (
    <span className="row" title={fullTime(dueAt)}>
      <meter className="meter" min={built} max={due} value={now} aria-label="Time gone towards the deadline" />
      <RelativeTime time={dueAt} />
    </span>
  );
}

const ASSET: Column<Entry> = { title: "Asset", width: "32%", cell: ({ key }) => <AssetLink assetKey={key} /> };
const RULE: Column<Entry> = { title: "Rule", wrap: true, cell: ({ rule }) => sentence(rule ?? "") };
const DUE: Column<Entry> = { title: "Due", width: 220, cell: (entry) => <Deadline entry={entry} /> };
const REST: readonly Column<Entry>[] = [
  { title: "State", width: 120, cell: ({ state }) => <StateBadge state={state} /> },
  { title: "Last built", width: 130, cell: ({ builtAt }) => <RelativeTime time={builtAt} /> },
  {
    title: "Schedule",
    width: 170,
    cell: ({ schedules }) => schedules.join(", ") || <span className="muted">None</span>,
  },
];

const SCHEDULE_COLUMNS: readonly Column<ScheduleView>[] = [
  { title: "Schedule", width: "32%", cell: ({ name }) => <b>{name}</b> },
  { title: "When", wrap: true, cell: (schedule) => <Cadence schedule={schedule} /> },
  { title: "Builds", width: 250, cell: ({ select }) => select.join(" ") || "Everything" },
  { title: "Fires next", width: 170, cell: (schedule) => <NextTick schedule={schedule} /> },
];

function Section({
  title,
  entries,
  columns,
}: {
  title: string;
  entries: readonly Entry[];
  columns: Column<Entry>[];
}): ReactNode {
  if (entries.length === 0) return null;
  return (
    <Card title={title} aside={plural(entries.length, "asset")}>
      <Table label={title} columns={columns} rows={entries} keyOf={({ key }) => key} maxHeight={420} minWidth={1000} />
    </Card>
  );
}

function Freshness({ assets, schedules }: FreshnessView): ReactNode {
  const { late = [], ok = [], none = [] } = Object.groupBy(assets, ({ freshness }) => freshness);
  const firing = schedules.toSorted((a, b) => (a.nextTick ?? "never").localeCompare(b.nextTick ?? "never"));
  const soonest = (name: string | undefined, time: string | null | undefined): ReactNode =>
    time ? (
      <>
        <RelativeTime time={time} />
        <span className="hint clip">{name}</span>
      </>
    ) : (
      "None"
    );
  const tally = (state: "late" | "ok", size: number): ReactNode => (
    <span className="row">
      {size > 0 && <StateIcon state={state} size={16} />}
      {size > 0 ? count(size) : "None"}
    </span>
  );
  return (
    <>
      <Facts
        className="card figures"
        facts={[
          ["Late", tally("late", late.length)],
          ["On time", tally("ok", ok.length)],
          ["Next deadline", soonest(ok[0]?.key, ok[0]?.dueAt)],
          ["Next schedule", soonest(firing[0]?.name, firing[0]?.nextTick)],
        ]}
      />
      <Section title="Late" entries={late} columns={[ASSET, DUE, RULE, ...REST]} />
      <Section title="Due next" entries={ok} columns={[ASSET, DUE, RULE, ...REST]} />
      {late.length + ok.length === 0 && (
        <Card>
          <Empty icon={Timer} title="No asset has a freshness rule">
            Give one <code>{'freshness: { maxAge: "1d" }'}</code>, and it shows here before it turns late.
          </Empty>
        </Card>
      )}
      <Card title="When the schedules fire" aside={<Link href="/schedules">Pause or run them</Link>}>
        {firing.length === 0 ? (
          <Empty icon={CalendarClock} title="No schedules" />
        ) : (
          <Table label="Schedules" columns={SCHEDULE_COLUMNS} rows={firing} minWidth={1000} />
        )}
      </Card>
      <Section title="With no rule" entries={none} columns={[{ ...ASSET, width: undefined }, ...REST]} />
    </>
  );
}

export default function FreshnessPage(): ReactNode {
  const query = useQuery(answerTo<FreshnessView>("freshness", "schedules"));
  return (
    <Page
      title="Freshness"
      lead="An asset is late when it has not been built, or found unchanged, as recently as its rule asks."
      actions={<MaterializeButton />}
    >
      <Loaded query={query}>{(view) => <Freshness {...view} />}</Loaded>
    </Page>
  );
}
