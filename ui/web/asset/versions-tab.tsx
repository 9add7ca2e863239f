import { useQuery } from "@tanstack/react-query";
import { History } from "lucide-react";
import { type ReactNode, useMemo } from "react";
import { Link } from "wouter";
import type { AssetView, Rows, VersionsView } from "../../api/index.js";
import Chart, { type ChartSpec } from "../components/chart.js";
import { Empty, Loaded } from "../components/feedback.js";
import { Card } from "../components/page.js";
import { StateBadge } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { runUrl } from "../data/url-state.js";
import { duration, shortTime } from "../format/time.js";
import { count } from "../format/values.js";

type Version = VersionsView["versions"][number];

const ROWS: ChartSpec = { type: "bar", x: "version", y: "rows", format: "integer" };
const SECONDS: ChartSpec = { ...ROWS, y: "seconds", format: "number" };

const COLUMNS: readonly Column<Version>[] = [
  { title: "Version", width: 90, cell: ({ version }) => <b>{version}</b> },
  { title: "Run", cell: ({ at, run }) => <Link href={runUrl(run)}>{shortTime(at)}</Link> },
  { title: "Outcome", cell: ({ outcome }) => <StateBadge state={outcome} /> },
  {
    title: "Partitions",
    cell: ({ partition, partitions }) =>
      partition === null ? "–" : partitions > 1 ? `${partition} and ${count(partitions - 1)} more` : partition,
  },
  { title: "Rows", numeric: true, cell: ({ rows }) => count(rows) },
  { title: "Quarantined", numeric: true, cell: ({ quarantined }) => count(quarantined) },
  { title: "Duration", numeric: true, cell: ({ durationMs }) => duration(durationMs) },
];

function Versions({ versions, partitioned }: VersionsView & { partitioned: boolean }): ReactNode {
  const data = useMemo(
    (): Rows => ({
      columns: ["version", "rows", "seconds"].map((name) => ({ name, type: "DOUBLE", kind: "number" })),
      rows: versions.map(({ version, rows, durationMs }) => [`v${version}`, rows, durationMs / 1000]).reverse(),
      truncated: false,
      elapsedMs: 0,
    }),
    [versions],
  );
  if (versions.length === 0) {
    return (
      <Card>
        <Empty icon={History} title="No versions yet">
          Each step that commits to this table adds one.
        </Empty>
      </Card>
    );
  }
  return (
    <>
      <div className="halves">
        <Card title={partitioned ? "Rows in the partitions built" : "Rows"}>
          <Chart label="Rows" spec={ROWS} data={data} height={170} />
        </Card>
        <Card title="Duration, in seconds">
          <Chart label="Duration" spec={SECONDS} data={data} height={170} />
        </Card>
      </div>
      <Card>
        <Table label="Versions" columns={COLUMNS} rows={versions} />
      </Card>
    </>
  );
}

export default function VersionsTab({ asset }: { asset: AssetView }): ReactNode {
  const query = useQuery(answerTo<VersionsView>(path`assets/${asset.node.key}/versions`, "history"));
  return (
    <Loaded query={query}>
      {({ versions }) => <Versions versions={versions} partitioned={asset.partitioning !== null} />}
    </Loaded>
  );
}
