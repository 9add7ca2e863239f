import type { Node, NodeProps } from "@xyflow/react";
import {
  Activity,
  ChevronDown,
  ChevronRight,
  CircleHelp,
  ClockAlert,
  EyeOff,
  History,
  Layers,
  TriangleAlert,
} from "lucide-react";
import { memo, type ReactNode } from "react";
import { useLocation } from "wouter";
import type { GraphNode } from "../../api/index.js";
import { oddityText, useOddAssets } from "../asset/oddities.js";
import { countsRows, olderCodeNote, UNOBSERVED } from "../asset/standing.js";
import { labelOf, PartitionBar, type State, StateBar, StateIcon, stateOf, toneOf } from "../components/state.js";
import { RelativeTime } from "../components/time.js";
import { assetUrl } from "../data/url-state.js";
import { compact, count, plural, sentence } from "../format/values.js";
import { choose } from "./choice.js";
import type { TrailStop } from "./column-trail.js";
import { setFolded } from "./folding.js";
import { type Band, type Card, GUTTER } from "./layout.js";

export type AssetNode = Node<{ asset: GraphNode; chosen: boolean; unrelated: boolean }, "asset">;
export type TrailNode = Node<{ asset: GraphNode; chosen: boolean; stop: TrailStop }, "trail">;
export type StackNode = Node<{ card: Card; assets: readonly GraphNode[] }, "stack">;
export type BandNode = Node<{ band: Band; assets: readonly GraphNode[] }, "band">;

const MOST_URGENT_FIRST: readonly State[] = ["running", "failed", "queued", "stale", "missing", "current"];

export const needsAttention = ({ state, freshness, failure }: GraphNode): boolean =>
  state !== "current" || freshness === "late" || failure !== null;

/** Only what "Materialize stale" would build is counted as out of date. */
export const isOutOfDate = (node: GraphNode): boolean => node.planned && needsAttention(node);

export function tally(assets: readonly GraphNode[]): [State, number][] {
  const byState = Map.groupBy(assets, stateOf);
  return MOST_URGENT_FIRST.flatMap((state) => {
    const found = byState.get(state);
    return found ? [[state, found.length] as [State, number]] : [];
  });
}

function Flags({ late, failedChecks }: { late: number; failedChecks: readonly string[] }): ReactNode {
  return (
    <>
      {late > 0 && (
        <span className="flag ink" data-tone="bad">
          <ClockAlert size={11} />
          {late > 1 ? `${late} late` : "Late"}
        </span>
      )}
      {failedChecks.length > 0 && (
        <span className="flag ink" data-tone="warn" title={`Failed checks: ${failedChecks.join(", ")}`}>
          <TriangleAlert size={11} />
          {plural(failedChecks.length, "check")}
        </span>
      )}
    </>
  );
}

function OddFlag({ assets }: { assets: readonly GraphNode[] }): ReactNode {
  const odd = useOddAssets(assets.map(({ key }) => key));
  if (odd.length === 0) return null;
  const lines = odd.flatMap(({ key, oddities }) => (assets.length > 1 ? key : oddities.map(oddityText)));
  return (
    <span className="flag ink" data-tone="warn" title={lines.join("\n")}>
      <Activity size={11} />
      {assets.length > 1 ? `${count(odd.length)} odd` : "Odd data"}
    </span>
  );
}

function Footnote({ asset }: { asset: GraphNode }): ReactNode {
  const { partitions, failure, reason } = asset;
  const note = failure?.message ?? reason ?? (asset.freshness === "ok" ? "on time" : null);
  return (
    <span className="node-line">
      <Flags late={Number(asset.freshness === "late")} failedChecks={asset.failedChecks} />
      <OddFlag assets={[asset]} />
      {asset.observed === false && asset.state !== "missing" && (
        <span className="flag" title={UNOBSERVED}>
          <EyeOff size={11} />
          Unobserved
        </span>
      )}
      {asset.olderCode > 0 && (
        <span className="flag" title={olderCodeNote(asset.olderCode)}>
          <History size={11} />
          Older code
        </span>
      )}
      {partitions ? (
        <>
          <PartitionBar partitions={partitions} />
          {compact(partitions.current)}/{compact(partitions.total)}
        </>
      ) : (
        note && <span className="clip">{sentence(note)}</span>
      )}
    </span>
  );
}

function AssetCard({ data: { asset, chosen, unrelated } }: NodeProps<AssetNode>): ReactNode {
  const [, navigate] = useLocation();
  const state = stateOf(asset);
  return (
    <button
      type="button"
      className="node"
      data-card={asset.key}
      data-state={state}
      data-tone={toneOf(state)}
      data-unrelated={unrelated || undefined}
      aria-pressed={chosen}
      title={asset.reason ? `${asset.key}: ${asset.reason}` : asset.key}
      onClick={() => choose(asset.key)}
      onDoubleClick={() => navigate(assetUrl(asset.key))}
    >
      <span className="node-name clip">
        <span className="unseen">{asset.layer}.</span>
        {asset.key.slice(asset.layer.length + 1)}
      </span>
      <span className="node-line">
        <span className="flag ink">
          <StateIcon state={state} size={12} />
          {labelOf(state)}
        </span>
        {asset.builtAt && (
          <>
            {countsRows(asset) && (
              <span className="clip">
                {compact(asset.rows)} {asset.rows === 1 ? "row" : "rows"}
              </span>
            )}
            <span className="push flag">
              <RelativeTime time={asset.builtAt} brief />
            </span>
          </>
        )}
      </span>
      <Footnote asset={asset} />
    </button>
  );
}

/** A card that the chosen column passes through shows those of its columns, in place of its state. */
function TrailCard({ data: { asset, chosen, stop } }: NodeProps<TrailNode>): ReactNode {
  const { columns, unknown } = stop;
  const shown = columns.slice(0, unknown.length > 0 ? 1 : 2);
  return (
    <div className="node on-trail" data-chosen={chosen || undefined}>
      <button
        type="button"
        className="node-name clip"
        data-card={asset.key}
        title={asset.key}
        onClick={() => choose(asset.key)}
      >
        <span className="unseen">{asset.layer}.</span>
        {asset.key.slice(asset.layer.length + 1)}
      </button>
      {shown.map(({ name, givesValue }, index) => (
        <span key={name} className="node-line">
          <button
            type="button"
            className="column-chip clip"
            data-lit={givesValue || undefined}
            title={`Trace ${asset.key}.${name}`}
            onClick={() => choose(asset.key, name)}
          >
            {name}
          </button>
          {index === shown.length - 1 && columns.length > shown.length && (
            <span title={columns.map((column) => column.name).join(", ")}>+{columns.length - shown.length}</span>
          )}
        </span>
      ))}
      {unknown.length > 0 ? (
        <span className="node-line">
          <span className="flag ink" data-tone="warn" title={sentence(unknown.join("; "))}>
            <CircleHelp size={11} />
            Lineage unknown
          </span>
        </span>
      ) : (
        columns.length === 0 && <span className="node-line">Only which rows it has</span>
      )}
    </div>
  );
}

function StackCard({ data: { card, assets } }: NodeProps<StackNode>): ReactNode {
  const states = tally(assets);
  const worst = states[0]?.[0] ?? "current";
  return (
    <button
      type="button"
      className="node stacked"
      data-card={card.id}
      data-state={worst}
      data-tone={toneOf(worst)}
      title="Unfold this group"
      onClick={() => setFolded(card.group, false)}
    >
      <span className="node-name row">
        <Layers size={13} />
        {plural(assets.length, card.layer === "output" ? "output" : `${card.layer} table`)}
        <ChevronDown size={14} className="push muted" />
      </span>
      <span className="node-line">
        {states.slice(0, 2).map(([state, size]) => (
          <span key={state} className="flag ink" data-tone={toneOf(state)}>
            <StateIcon state={state} size={12} />
            {count(size)} {labelOf(state).toLowerCase()}
          </span>
        ))}
      </span>
      <span className="node-line">
        <Flags
          late={assets.filter(({ freshness }) => freshness === "late").length}
          failedChecks={assets.flatMap(({ failedChecks }) => failedChecks)}
        />
        <OddFlag assets={assets} />
        <StateBar parts={states} />
        {compact(assets.reduce((sum, { rows }) => sum + rows, 0))} rows
      </span>
    </button>
  );
}

function BandLabel({ data: { band, assets } }: NodeProps<BandNode>): ReactNode {
  const behind = assets.filter(isOutOfDate).length;
  const Chevron = band.folded ? ChevronRight : ChevronDown;
  return (
    <div className="band">
      <button
        type="button"
        aria-expanded={!band.folded}
        title={band.group}
        style={{ maxWidth: GUTTER }}
        onClick={() => setFolded(band.group, !band.folded)}
      >
        <Chevron size={14} className="muted" />
        <span className="clip">{band.group || "No group"}</span>
        <small className={behind > 0 ? "ink" : "muted"} data-tone="warn">
          {behind > 0 ? `${count(behind)} out of date` : plural(assets.length, "asset")}
        </small>
      </button>
    </div>
  );
}

const sameAsset = ({ data: a }: NodeProps<AssetNode>, { data: b }: NodeProps<AssetNode>): boolean =>
  a.asset === b.asset && a.chosen === b.chosen && a.unrelated === b.unrelated;

export const NODE_TYPES = { asset: memo(AssetCard, sameAsset), trail: TrailCard, stack: StackCard, band: BandLabel };
