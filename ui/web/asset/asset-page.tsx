import "./asset.css";
import { useQuery } from "@tanstack/react-query";
import { Play, Workflow } from "lucide-react";
import { lazy, type ReactNode, Suspense } from "react";
import { Link, Redirect } from "wouter";
import type { AssetView } from "../../api/index.js";
import { Loaded, Loading } from "../components/feedback.js";
import { AssetName, Card, Facts, Page } from "../components/page.js";
import { assetQuery } from "../data/queries.js";
import { assetUrl, lineageUrl } from "../data/url-state.js";
import { openPlan } from "../materialize/plan-request.js";
import { ChecksTab } from "./checks-tab.js";
import { CodeTab } from "./code-tab.js";
import { OddityNote } from "./oddities.js";
import { OverviewTab } from "./overview-tab.js";
import { PartitionsTab, partitionsQuery } from "./partitions-tab.js";
import { RowsCard } from "./rows-card.js";
import { AssetBadges, AssetNotes, assetFigures } from "./standing.js";

const ProfileTab = lazy(() => import("./profile-tab.js"));
const RunList = lazy(() => import("../runs/run-list.js"));
const VersionsTab = lazy(() => import("./versions-tab.js"));
const SqlText = lazy(() => import("../components/sql-text.js"));

function tabsOf(asset: AssetView): { name?: string; label: string; content: ReactNode }[] {
  const sql = asset.sql && (
    <Card title="Query" aside={asset.file && <code>{asset.file}</code>}>
      <SqlText sql={asset.sql} />
    </Card>
  );
  const isTable = asset.node.layer !== "output";
  return [
    { label: "Overview", content: <OverviewTab asset={asset} /> },
    { name: "preview", label: "Preview", content: isTable && <RowsCard asset={asset} of="preview" /> },
    { name: "partitions", label: "Partitions", content: asset.partitioning && <PartitionsTab asset={asset} /> },
    { name: "profile", label: "Profile", content: isTable && <ProfileTab asset={asset} /> },
    { name: "checks", label: "Checks", content: isTable && <ChecksTab asset={asset} /> },
    { name: "runs", label: "Runs", content: <RunList asset={asset.node.key} /> },
    { name: "versions", label: "Versions", content: isTable && <VersionsTab asset={asset} /> },
    { name: "sql", label: "SQL", content: sql },
    { name: "code", label: "Code", content: asset.file && <CodeTab assetKey={asset.node.key} /> },
  ].filter(({ content }) => content);
}

function Asset({ asset, tab }: { asset: AssetView; tab: string | undefined }): ReactNode {
  const { key, state } = asset.node;
  const tabs = tabsOf(asset);
  const shown = tabs.find(({ name }) => name === tab);
  return (
    <Page
      title={key}
      heading={
        <>
          <AssetName assetKey={key} />
          <AssetBadges node={asset.node} />
        </>
      }
      lead={asset.description}
      actions={
        <>
          <Link href={lineageUrl(`+${key}+`)} className="button">
            <Workflow size={14} />
            Show in the graph
          </Link>
          <button
            type="button"
            className={`button ${state === "current" ? "" : "primary"}`}
            onClick={() => openPlan({ select: key })}
          >
            <Play size={13} />
            Materialize…
          </button>
        </>
      }
    >
      <Facts className="card figures" facts={assetFigures(asset)} />
      <AssetNotes asset={asset} />
      <OddityNote assetKey={key} />
      <nav className="tabs" aria-label="Views of the asset">
        {tabs.map(({ name, label }) => (
          <Link key={label} href={assetUrl(key, name)} aria-current={name === tab ? "page" : undefined}>
            {label}
          </Link>
        ))}
      </nav>
      <Suspense fallback={<Loading />}>{shown?.content ?? <Redirect to={assetUrl(key)} replace />}</Suspense>
    </Page>
  );
}

export default function AssetPage({ assetKey, tab }: { assetKey: string; tab: string | undefined }): ReactNode {
  // Asked for beside the asset, not after it.
  useQuery({ ...partitionsQuery(assetKey), enabled: tab === "partitions", notifyOnChangeProps: [] });
  return (
    <Loaded whole query={useQuery(assetQuery(assetKey))}>
      {(asset) => <Asset asset={asset} tab={tab} />}
    </Loaded>
  );
}
