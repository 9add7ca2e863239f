import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { GitCompareArrows, History as HistoryIcon, RotateCcw, SquareTerminal } from "lucide-react";
import { type ReactNode, useMemo, useState } from "react";
import { Link } from "wouter";
import type { AssetVersion, AssetView, History, Rows } from "../../api/index.js";
import Chart from "../components/chart.js";
import type { ChartSpec } from "../components/chart-points.js";
import { Empty, Loaded } from "../components/feedback.js";
import { OperatorButton } from "../components/operator-button.js";
import { Card } from "../components/page.js";
import { StateBadge } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { runUrl, setUrlParams, sqlUrl, useUrlParams } from "../data/url-state.js";
import { duration, fullTime, shortTime } from "../format/time.js";
import { count } from "../format/values.js";
import { CompareDialog, RestoreDialog } from "./version-dialogs.js";

const ROWS: ChartSpec = { type: "bar", x: "version", y: "rows", format: "integer" };
const SECONDS: ChartSpec = { ...ROWS, y: "seconds", format: "number" };
const [FIRST_LISTED, MOST_LISTED] = [100, 1000];

const orDash = (value: number | null, show: (value: number) => string): string => (value === null ? "–" : show(value));

function Actions(props: { asset: AssetView; of: AssetVersion; isLatest: boolean }): ReactNode {
  const { version, at, expired } = props.of;
  if (expired) return <span className="muted">Past its retention</span>;
  const open = (name: "to" | "restore") => () => setUrlParams({ [name]: String(version) }, { push: true });
  const query = sqlUrl(`select * from ${props.asset.node.key} limit 100`, at);
  return (
    <span className="version-actions">
      <button
        type="button"
        className="button small quiet"
        aria-label={`Changes in version ${version}`}
        onClick={open("to")}
      >
        <GitCompareArrows size={14} />
        Changes
      </button>
      <Link href={query} className="button small quiet" aria-label={`Query version ${version}`}>
        <SquareTerminal size={14} />
        Query
      </Link>
      {!props.isLatest && props.asset.node.kind !== "external" && (
        <OperatorButton
          icon={RotateCcw}
          className="small quiet"
          aria-label={`Restore version ${version}…`}
          onClick={open("restore")}
        >
          Restore…
        </OperatorButton>
      )}
    </span>
  );
}

function columnsFor(asset: AssetView, latest: AssetVersion | undefined): Column<AssetVersion>[] {
  return [
    { title: "Version", width: 80, cell: ({ version }) => <b>{version}</b> },
    {
      title: "Run",
      width: 160,
      cell: ({ at, run }) => (
        <span title={fullTime(at)}>{run ? <Link href={runUrl(run)}>{shortTime(at)}</Link> : shortTime(at)}</span>
      ),
    },
    { title: "Outcome", width: 145, cell: ({ kind }) => <StateBadge state={kind} /> },
    {
      title: "Reason",
      wrap: true,
      cell: ({ reason, partitions: [first, ...others] }) => (
        <>
          {reason}
          {first && (
            <span className="hint">{others.length > 0 ? `${first} and ${count(others.length)} more` : first}</span>
          )}
        </>
      ),
    },
    { title: "Rows", width: 110, numeric: true, cell: ({ rows }) => orDash(rows, count) },
    { title: "Quarantined", width: 108, numeric: true, cell: ({ quarantined }) => orDash(quarantined, count) },
    { title: "Duration", width: 100, numeric: true, cell: ({ durationMs }) => orDash(durationMs, duration) },
    {
      title: <span className="unseen">Actions</span>,
      width: 290,
      cell: (of) => <Actions asset={asset} of={of} isLatest={of === latest} />,
    },
  ];
}

function Versions({ asset, versions }: { asset: AssetView; versions: History["versions"] }): ReactNode {
  const params = useUrlParams();
  const data = useMemo(
    (): Rows => ({
      columns: ["version", "rows", "seconds"].map((name) => ({ name, type: "DOUBLE", kind: "number" })),
      rows: versions.map(({ version, rows, durationMs: ms }) => [`v${version}`, rows, ms && ms / 1000]).reverse(),
      truncated: false,
      elapsedMs: 0,
    }),
    [versions],
  );
  if (versions.length === 0) {
    return (
      <Card>
        <Empty icon={HistoryIcon} title="No versions yet">
          Each step that commits to this table adds one.
        </Empty>
      </Card>
    );
  }
  const [to, restore] = ["to", "restore"].map((name) => /^\d+$/.exec(params.get(name) ?? "")?.[0]);
  const shared = { assetKey: asset.node.key, versions };
  return (
    <>
      <div className="halves">
        <Card title="Rows">
          <Chart label="Rows" spec={ROWS} data={data} height={170} />
        </Card>
        <Card title="Duration, in seconds">
          <Chart label="Duration" spec={SECONDS} data={data} height={170} />
        </Card>
      </div>
      <Card>
        <Table
          label="Versions"
          columns={columnsFor(asset, versions[0])}
          rows={versions}
          keyOf={({ version }) => String(version)}
          minWidth={1160}
        />
      </Card>
      {restore ? <RestoreDialog {...shared} version={Number(restore)} /> : to && <CompareDialog {...shared} to={to} />}
    </>
  );
}

export default function VersionsTab({ asset }: { asset: AssetView }): ReactNode {
  const [limit, setLimit] = useState(FIRST_LISTED);
  const route = path`assets/${asset.node.key}/history?limit=${limit}`;
  const query = useQuery({
    ...answerTo<History>(route, "history"),
    placeholderData: limit === FIRST_LISTED ? undefined : keepPreviousData,
  });
  return (
    <Loaded query={query}>
      {({ versions, more }) => (
        <>
          <Versions asset={asset} versions={versions} />
          {more && limit < MOST_LISTED && (
            <button type="button" className="button" onClick={() => setLimit(MOST_LISTED)}>
              Show older versions
            </button>
          )}
        </>
      )}
    </Loaded>
  );
}
