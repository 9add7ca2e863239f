// How an asset stands, as both its page and the graph's panel tell it.
import "./standing.css";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { AssetView, GraphNode, TraceStep } from "../../api/index.js";
import { Callout, ProblemNote } from "../components/feedback.js";
import { AssetLink } from "../components/page.js";
import { PartitionBar, StateBadge, StateIcon, stateOf } from "../components/state.js";
import { RelativeTime } from "../components/time.js";
import { assetUrl, runUrl } from "../data/url-state.js";
import { count, plural, sentence } from "../format/values.js";
import { EditNote } from "../materialize/edit-note.js";
import { openPlan } from "../materialize/plan-request.js";

export const UNOBSERVED = "Its source was not asked about changes, so current means only that it was built.";

export const olderCodeNote = (partitions: number): string =>
  `An earlier body made the rows of ${plural(partitions, "partition")}. Force, or a higher version, runs the body again; rows that have accumulated stay until it is built from scratch.`;

const waitingNote = (periods: number): string =>
  `${plural(periods, "period")} ${periods === 1 ? "is" : "are"} waiting for an input. A period that has ended is built once its inputs cover all of it.`;

/** An output counts the rows that it wrote, unless it only calls a function. */
export const countsRows = ({ layer, kind }: GraphNode): boolean => layer !== "output" || kind === "sql";

export function AssetBadges({ node }: { node: GraphNode }): ReactNode {
  return (
    <>
      <StateBadge state={node.state} />
      {stateOf(node) !== node.state && <StateBadge state={stateOf(node)} />}
      {node.freshness !== "none" && <StateBadge state={node.freshness} />}
      {node.failedChecks.length > 0 && (
        <Link href={assetUrl(node.key, "checks")} className="plain-link row" title={node.failedChecks.join(", ")}>
          <StateBadge state="flagged">{plural(node.failedChecks.length, "failed check")}</StateBadge>
        </Link>
      )}
    </>
  );
}

/** The last failure, and each exception to "green means current". */
export function AssetNotes({ asset: { node, status } }: { asset: AssetView }): ReactNode {
  return (
    <>
      {node.failure && (
        <ProblemNote title="Its last step failed" problem={node.failure}>
          <Link href={runUrl(node.failure.run)}>See the run</Link>
        </ProblemNote>
      )}
      {status.edit && <EditNote asset={node.key} edit={status.edit} onPlan={openPlan} />}
      {status.writeLimit && (
        <Callout tone="warn" title="Another writer has restricted its table">
          <p className="problem">{status.writeLimit}</p>
        </Callout>
      )}
      {status.warnings && (
        <Callout tone="warn" title={node.layer === "output" ? "It does not run here" : "Files that it loaded are gone"}>
          {status.warnings.map((warning) => (
            <p key={warning} className="problem">
              {node.layer === "output" ? sentence(warning) : warning}.
            </p>
          ))}
        </Callout>
      )}
      {status.reasons.map(
        ({ asset, message, rebuild }) =>
          rebuild && (
            <Callout key={message} tone="warn" title="It has to be rebuilt">
              <p>
                {asset
                  ? `It takes only the new rows of ${asset}, which can no longer be told from those that it has had.`
                  : sentence(message)}
              </p>
              <div className="row">
                <button
                  type="button"
                  className="button small"
                  aria-haspopup="dialog"
                  onClick={() => openPlan({ ...rebuild, partitions: rebuild.partitions?.join() })}
                >
                  Rebuild from scratch
                </button>
              </div>
            </Callout>
          ),
      )}
      {node.observed === false && <Callout tone="idle">{UNOBSERVED}</Callout>}
      {status.partitions.waiting && <Callout tone="idle">{waitingNote(status.partitions.waiting)}</Callout>}
      {node.olderCode > 0 && <Callout tone="idle">{olderCodeNote(node.olderCode)}</Callout>}
      {status.retired.length > 0 && (
        <Callout tone="idle">
          It keeps {plural(status.retired.length, "partition")} that left its set:{" "}
          {status.retired.slice(0, 10).join(", ")}
          {status.retired.length > 10 && " and more"}.
        </Callout>
      )}
    </>
  );
}

export function assetFigures({ node, status }: AssetView): [name: string, value: ReactNode][] {
  const { partitions } = node;
  const isOutput = node.layer === "output";
  return [
    [isOutput ? "Rows written" : "Rows", countsRows(node) && count(node.rows)],
    ["Quarantined", node.quarantined > 0 && count(node.quarantined)],
    [
      "Partitions",
      partitions && (
        <span className="row">
          {count(partitions.current)} of {count(partitions.total)}
          <PartitionBar partitions={partitions} />
        </span>
      ),
    ],
    [isOutput ? "Last run" : "Last built", <RelativeTime key="built" time={node.builtAt} />],
    ["Due", status.dueAt && <RelativeTime time={status.dueAt} />],
    ["Delta version", !isOutput && status.version],
  ];
}

const DEEPEST_INDENT = 6;
const MOST_TRACED = 60;

/** From the asset, upstream to what made it stale. Of a long trace, the start and then only the root causes. */
export function Trace({ trace }: { trace: readonly TraceStep[] }): ReactNode {
  const shown = trace.filter(({ root }, index) => index < MOST_TRACED || root).slice(0, 2 * MOST_TRACED);
  return (
    <ol className="trace">
      {shown.map(({ asset, state, depth, reasons, root }) => (
        <li key={asset} data-depth={depth} style={{ marginLeft: Math.min(depth, DEEPEST_INDENT) * 18 }}>
          <div className="row wrap">
            <StateIcon state={state} alone />
            <AssetLink assetKey={asset} />
            {root && (
              <span className="badge" data-tone="warn">
                Root cause
              </span>
            )}
          </div>
          {reasons.map(({ kind, message }) => (
            <p key={message} className={kind === "upstream" ? "muted" : undefined}>
              {sentence(message)}
            </p>
          ))}
        </li>
      ))}
      {shown.length < trace.length && (
        <li className="muted">And {plural(trace.length - shown.length, "more asset")} upstream.</li>
      )}
    </ol>
  );
}
