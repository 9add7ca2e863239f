import "./profile.css";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Activity, TriangleAlert } from "lucide-react";
import { type ReactNode, useMemo } from "react";
import { Link } from "wouter";
import type { AssetView, Rows } from "../../api/index.js";
import type { Oddity, Profile } from "../../api/profile.js";
import Chart from "../components/chart.js";
import type { ChartSpec } from "../components/chart-points.js";
import { Empty, Loaded } from "../components/feedback.js";
import { Card } from "../components/page.js";
import { Table } from "../components/table.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { assetUrl, setUrlParams, useUrlParams } from "../data/url-state.js";
import { shortTime } from "../format/time.js";
import { count, formatter, plural } from "../format/values.js";
import { OddityLine, oddityText } from "./oddities.js";

type Figures = Profile["versions"][number]["columns"][number] | undefined;

const PARTITIONS_DRAWN = 90;
const BY_DATE: ChartSpec = { type: "line", x: "time", y: "rows", format: "integer" };
const BY_PARTITION: ChartSpec = { type: "bar", x: "partition", y: "rows", format: "integer" };
const NULLS: ChartSpec = { type: "line", x: "time", y: "nulls", format: "percent" };
const percent = formatter("percent");

const TIME = { name: "time", type: "timestamp", kind: "time" } as const;
const numbers = (name: string) => ({ name, type: "double", kind: "number" }) as const;
const chartData = (columns: Rows["columns"], rows: Rows["rows"]): Rows => ({
  columns,
  rows,
  truncated: false,
  elapsedMs: 0,
});

function OddMark({ oddities }: { oddities: readonly Oddity[] }): ReactNode {
  if (oddities.length === 0) return null;
  return (
    <span className="ink" data-tone="warn" title={oddities.map(oddityText).join("\n")}>
      <TriangleAlert size={12} /> Odd
    </span>
  );
}

const FIGURE_COLUMNS = [
  { title: "Null", numeric: true, width: 80, cell: ({ figures }: { figures: Figures }) => percent(figures?.nullShare) },
  { title: "Minimum", cell: ({ figures }: { figures: Figures }) => figures?.min ?? "–" },
  { title: "Maximum", cell: ({ figures }: { figures: Figures }) => figures?.max ?? "–" },
];

function RowsByPartition({ profile: { asset, partitions, oddities } }: { profile: Profile }): ReactNode {
  const data = useMemo(() => {
    const rows = partitions.slice(-PARTITIONS_DRAWN).map(({ key, rows }) => [key, rows]);
    return chartData([{ name: "partition", type: "string", kind: "text" }, numbers("rows")], rows);
  }, [partitions]);
  const aside = partitions.length > PARTITIONS_DRAWN && `The chart has the last ${PARTITIONS_DRAWN}`;
  return (
    <Card title="Rows by partition" aside={aside}>
      <Chart label="Rows by partition" spec={BY_PARTITION} data={data} height={200} />
      <Table
        dense
        label="Partitions"
        maxHeight={220}
        rows={partitions.toReversed()}
        columns={[
          {
            title: "Partition",
            cell: ({ key }) => <Link href={assetUrl(asset, "profile") + path`?partition=${key}`}>{key}</Link>,
          },
          {
            title: "Mark",
            width: 80,
            cell: ({ key }) => <OddMark oddities={oddities.filter((odd) => odd.partition === key)} />,
          },
          { title: "Rows", numeric: true, cell: ({ rows }) => (rows === null ? "–" : count(rows)) },
        ]}
      />
    </Card>
  );
}

function RowsByDate({ versions }: Pick<Profile, "versions">): ReactNode {
  const data = useMemo(
    () =>
      chartData(
        [TIME, numbers("rows")],
        versions.map(({ at, rows }) => [at, rows]),
      ),
    [versions],
  );
  return (
    <Card title="Rows by date" aside={plural(versions.length, "write")}>
      <Chart label="Rows by date" spec={BY_DATE} data={data} height={200} />
    </Card>
  );
}

function ColumnOverTime({ profile: { columns, versions }, name }: { profile: Profile; name: string }): ReactNode {
  const place = columns.indexOf(name);
  const data = useMemo(
    () =>
      chartData(
        [TIME, numbers("nulls")],
        versions.map(({ at, columns }) => [at, columns[place]?.nullShare ?? null]),
      ),
    [versions, place],
  );
  return (
    <Card title={`${name} over time`} aside="Share of nulls">
      <Chart label={`Nulls in ${name}`} spec={NULLS} data={data} height={160} />
      <Table
        dense
        label={`Figures of ${name}`}
        maxHeight={260}
        minWidth={520}
        rows={versions.toReversed().map(({ at, columns }) => ({ at, figures: columns[place] }))}
        columns={[{ title: "Written", width: 170, cell: ({ at }) => shortTime(at) }, ...FIGURE_COLUMNS]}
      />
    </Card>
  );
}

function Columns({ profile, oddities }: { profile: Profile; oddities: readonly Oddity[] }): ReactNode {
  const asked = [useUrlParams().get("column"), oddities.find(({ column }) => column)?.column];
  const chosen = asked.find((name) => name && profile.columns.includes(name)) ?? profile.columns[0];
  if (chosen === undefined) return null;
  const latest = profile.versions.at(-1);
  return (
    <div className="halves">
      <Card title="Columns" aside="As they are now">
        <Table
          dense
          label="Columns"
          maxHeight={460}
          minWidth={520}
          rows={profile.columns.map((name, place) => ({ name, figures: latest?.columns[place] }))}
          columns={[
            {
              title: "Column",
              cell: ({ name }) => (
                <button
                  type="button"
                  className="column-choice"
                  aria-pressed={name === chosen}
                  onClick={() => setUrlParams({ column: name })}
                >
                  {name}
                </button>
              ),
            },
            {
              title: "Mark",
              width: 76,
              cell: ({ name }) => <OddMark oddities={oddities.filter(({ column }) => column === name)} />,
            },
            ...FIGURE_COLUMNS,
          ]}
        />
      </Card>
      <ColumnOverTime profile={profile} name={chosen} />
    </div>
  );
}

function ProfileView({ profile, partition }: { profile: Profile; partition: string | null }): ReactNode {
  const { asset, versions, partitions } = profile;
  if (versions.length === 0 && partitions.length === 0) {
    return (
      <Card>
        <Empty icon={Activity} title="No profile yet">
          It is drawn from the statistics of each write.
        </Empty>
      </Card>
    );
  }
  const oddities = profile.oddities.filter((odd) => (partition === null ? odd.recent : odd.partition === partition));
  return (
    <>
      {partition !== null && (
        <Card
          title={`Partition ${partition}`}
          aside={<Link href={assetUrl(asset, "profile")}>Show the whole table</Link>}
        >
          <div className="padded">
            {oddities.map((oddity) => (
              <OddityLine key={oddityText(oddity)} assetKey={asset} oddity={oddity} />
            ))}
            <Link href={assetUrl(asset, "preview") + path`?partition=${partition}`}>See its rows</Link>
          </div>
        </Card>
      )}
      <div className={partitions.length > 0 ? "halves" : undefined}>
        <RowsByDate versions={versions} />
        {partitions.length > 0 && <RowsByPartition profile={profile} />}
      </div>
      <Columns profile={profile} oddities={oddities} />
    </>
  );
}

export default function ProfileTab({ asset: { node } }: { asset: AssetView }): ReactNode {
  const partition = useUrlParams().get("partition");
  const route = path`assets/${node.key}/profile` + (partition === null ? "" : path`?partition=${partition}`);
  const query = useQuery({ ...answerTo<Profile>(route, "lake"), placeholderData: keepPreviousData });
  return <Loaded query={query}>{(profile) => <ProfileView profile={profile} partition={partition} />}</Loaded>;
}
