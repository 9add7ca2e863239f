import "./branches.css";
import type { ReactNode } from "react";
import type { PromotedAsset, Promotion } from "../../api/index.js";
import { Callout } from "../components/feedback.js";
import { AssetName } from "../components/page.js";
import { StateBadge } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { count, plural } from "../format/values.js";

export const isReady = ({ assets, moved }: Promotion): boolean => assets.length > 0 && moved.length === 0;

function effect({ changed, partitions, version }: PromotedAsset): ReactNode {
  if (version !== null) return <StateBadge state="succeeded">Published as version {version}</StateBadge>;
  if (changed === 0) return "The same rows, from the new code";
  return partitions === 1 ? "New rows" : `New rows in ${count(changed)} of ${plural(partitions, "partition")}`;
}

const COLUMNS: readonly Column<PromotedAsset>[] = [
  { title: "Asset", cell: ({ key }) => <AssetName assetKey={key} /> },
  { title: "Main gets", width: 270, cell: effect },
  { title: "Rows", width: 110, numeric: true, cell: ({ rows }) => count(rows) },
  { title: "Quarantined", width: 120, numeric: true, cell: ({ quarantined }) => count(quarantined) },
];

export function PromotedTable({ assets }: { assets: readonly PromotedAsset[] }): ReactNode {
  return (
    <div className="card">
      <Table
        label="What would be published"
        columns={COLUMNS}
        rows={assets}
        keyOf={({ key }) => key}
        maxHeight={360}
        minWidth={720}
      />
    </div>
  );
}

/** Whether a branch can be promoted with this server's code, and if not, what has moved. */
export function Standing({ promotion, children }: { promotion: Promotion; children?: ReactNode }): ReactNode {
  const { assets, moved } = promotion;
  if (isReady(promotion)) {
    return (
      <Callout tone="good" title="Ready to promote">
        <p>
          This server's code, the inputs and main's rows are those that it built {plural(assets.length, "asset")} from.
        </p>
      </Callout>
    );
  }
  if (moved.length === 0) return <Callout tone="idle" title="It has built nothing that main lacks." />;
  return (
    <Callout tone="warn" title="It cannot be promoted yet">
      <ul className="branch-moved">
        {moved.map(({ asset, message }) => (
          <li key={`${asset} ${message}`}>
            <code>{asset}</code>: {message}.
          </li>
        ))}
      </ul>
      {[...new Set(moved.map(({ remedy }) => remedy))].map((remedy) => (
        <p key={remedy}>{remedy}</p>
      ))}
      {children}
    </Callout>
  );
}
