import { useMutation } from "@tanstack/react-query";
import { RadioTower } from "lucide-react";
import type { ReactNode } from "react";
import type { GraphNode, GraphView } from "../../api/index.js";
import { AssetName } from "../components/page.js";
import { type State, StateBadge, StateBar, StateIcon, stateOf, toneOf } from "../components/state.js";
import { RelativeTime } from "../components/time.js";
import { toastFailure } from "../components/toasts.js";
import { refresh } from "../data/cache.js";
import { post } from "../data/client.js";
import { setUrlParams } from "../data/url-state.js";
import { roughly } from "../format/time.js";
import { count, plural, sentence } from "../format/values.js";
import { isOutOfDate, tally } from "./cards.js";
import { choose } from "./choice.js";
import { CrossChecks } from "./cross-checks.js";

interface RootCause {
  readonly asset: GraphNode;
  readonly state: State;
  readonly why: string;
}

const MOST_CAUSES_LISTED = 40;

/** Where the trouble starts: what failed, then what is behind though its inputs are not, then what is only late. */
function rootCauses(nodes: readonly GraphNode[]): RootCause[] {
  const behind = new Set(nodes.filter(({ state }) => state !== "current").map(({ key }) => key));
  const causes = nodes.flatMap((asset): RootCause[] => {
    if (asset.failure) return [{ asset, state: "failed", why: asset.failure.message.replace(`${asset.key}: `, "") }];
    if (behind.has(asset.key))
      return asset.deps.some((dep) => behind.has(dep)) ? [] : [{ asset, state: asset.state, why: asset.reason ?? "" }];
    return asset.freshness === "late" ? [{ asset, state: "late", why: "it was not built in time" }] : [];
  });
  const rank = ({ state }: RootCause): number => ["failed", "stale", "missing", "late"].indexOf(state);
  return causes.sort((a, b) => rank(a) - rank(b));
}

function verdict(nodes: readonly GraphNode[]): string {
  const share = (size: number): string =>
    `${count(size)} of ${plural(nodes.length, "asset")} ${size === 1 ? "is" : "are"}`;
  const behind = nodes.filter(isOutOfDate).length;
  if (behind > 0) return `${share(behind)} out of date`;
  const late = nodes.filter(({ freshness }) => freshness === "late").length;
  return late > 0 ? `${share(late)} late, with nothing to build` : "Everything is up to date";
}

/** The first thing read: what is out of date, and why. */
export function Headline({ nodes }: { nodes: readonly GraphNode[] }): ReactNode {
  const causes = rootCauses(nodes);
  const [first] = causes;
  const busy = nodes.some(({ activity }) => activity);
  const state = busy ? "running" : (first?.state ?? "current");
  return (
    <div className="headline">
      <span className="headline-icon" data-tone={toneOf(state)}>
        <StateIcon state={state} size={19} />
      </span>
      <div>
        <h1 className="clip" aria-live="polite">
          {verdict(nodes)}
        </h1>
        {first ? (
          <p className="row muted">
            <button type="button" className="clip plain-link" onClick={() => choose(first.asset.key)}>
              <b>{first.asset.key}</b>: {first.why}
            </button>
            {causes.length > 1 && (
              <button type="button" className="tag" onClick={() => setUrlParams({ only: "behind" })}>
                +{plural(causes.length - 1, "more cause")}
              </button>
            )}
          </p>
        ) : (
          <p className="muted">{plural(nodes.length, "asset")}, with nothing to build</p>
        )}
      </div>
    </div>
  );
}

export function ObserveButton({ graph }: { graph: GraphView }): ReactNode {
  const { mutate, isPending } = useMutation({
    mutationFn: () => post("observe"),
    onSuccess: () => void refresh("graph"),
    onError: toastFailure,
  });
  return (
    <button
      type="button"
      className="button quiet small"
      title={`The sources are asked about changes ${graph.observeEveryMs ? `every ${roughly(graph.observeEveryMs)}` : "only on request"}. Ask them now.`}
      disabled={isPending}
      onClick={() => mutate()}
    >
      <RadioTower size={13} />
      {isPending ? (
        "Checking the sources…"
      ) : graph.observedAt === null ? (
        "Check the sources"
      ) : (
        <span>
          Sources checked <RelativeTime time={graph.observedAt} />
        </span>
      )}
    </button>
  );
}

/** On a wide screen it stands where the panel of a chosen asset would. */
export function Overview({ graph: { nodes, checks = [] } }: { graph: GraphView }): ReactNode {
  const causes = rootCauses(nodes);
  const states = tally(nodes);
  const flagged = nodes.filter(({ failedChecks }) => failedChecks.length > 0);
  const entry = (asset: GraphNode, state: State, text: string): ReactNode => (
    <li key={asset.key}>
      <button type="button" className="cause" onClick={() => choose(asset.key)}>
        <span className="clip">
          <AssetName assetKey={asset.key} />
        </span>
        <StateIcon state={state} alone />
        <span className="muted">{text}</span>
      </button>
    </li>
  );
  return (
    <aside className="side overview" aria-label="Overview">
      <section>
        <h2>State</h2>
        <div className="row">
          <StateBar parts={states} />
        </div>
        <div className="row wrap">
          {states.map(([state, size]) => (
            <StateBadge key={state} state={state}>
              {count(size)} {state}
            </StateBadge>
          ))}
        </div>
      </section>
      <section>
        <h2>Root causes</h2>
        {causes.length === 0 && (
          <p className="muted">None. A change in code, a parameter or a source would show here.</p>
        )}
        <ul>
          {causes.slice(0, MOST_CAUSES_LISTED).map(({ asset, state, why }) => entry(asset, state, sentence(why)))}
        </ul>
        {causes.length > MOST_CAUSES_LISTED && (
          <p className="muted">And {count(causes.length - MOST_CAUSES_LISTED)} more.</p>
        )}
      </section>
      {checks.length > 0 && <CrossChecks checks={checks} />}
      {flagged.length > 0 && (
        <section>
          <h2>Failed checks</h2>
          <ul>
            {flagged
              .slice(0, MOST_CAUSES_LISTED)
              .map((asset) =>
                entry(asset, stateOf(asset) === "failed" ? "failed" : "flagged", asset.failedChecks.join(", ")),
              )}
          </ul>
        </section>
      )}
    </aside>
  );
}
