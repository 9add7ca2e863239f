import { useQuery } from "@tanstack/react-query";
import { ArrowLeftToLine, ArrowRightToLine, MoveHorizontal, Play, X } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { AssetBadges, AssetNotes, assetFigures, Trace } from "../asset/standing.js";
import { Loaded } from "../components/feedback.js";
import { AssetName, Facts } from "../components/page.js";
import { assetQuery } from "../data/queries.js";
import { assetUrl, setUrlParams } from "../data/url-state.js";
import { openPlan } from "../materialize/plan-request.js";
import { useShortcut } from "../shell/shortcuts.js";
import { choose } from "./choice.js";
import { ColumnList, ColumnPanel } from "./column-panel.js";

const close = (): void => choose(null);

export function Inspector({ assetKey, column }: { assetKey: string; column: string | null }): ReactNode {
  const query = useQuery(assetQuery(assetKey));
  useShortcut("Escape", () => choose(column === null ? null : assetKey));
  const focuses = [
    ["Upstream", `+${assetKey}`, ArrowLeftToLine],
    ["Both", `+${assetKey}+`, MoveHorizontal],
    ["Downstream", `${assetKey}+`, ArrowRightToLine],
  ] as const;
  return (
    <aside className="side inspector" aria-label="Chosen asset">
      <div className="inspector-head">
        <h2>
          <AssetName assetKey={assetKey} />
        </h2>
        <button type="button" className="button quiet square" aria-label="Close the panel" onClick={close}>
          <X size={15} />
        </button>
      </div>
      <Loaded query={query}>
        {(asset) =>
          column !== null ? (
            <ColumnPanel asset={asset} column={column} />
          ) : (
            <>
              <section>
                <div className="row wrap">
                  <AssetBadges node={asset.node} />
                </div>
                {asset.description && <p className="muted">{asset.description}</p>}
                <div className="row">
                  <button type="button" className="button" onClick={() => openPlan({ select: assetKey })}>
                    <Play size={13} />
                    Materialize…
                  </button>
                  <Link href={assetUrl(assetKey)} className="button">
                    Open the asset
                  </Link>
                </div>
                <AssetNotes asset={asset} />
              </section>
              {asset.trace.length > 0 && (
                <section>
                  <h3>Why it is {asset.node.state}</h3>
                  <Trace trace={asset.trace} />
                </section>
              )}
              {asset.columns.length > 0 && (
                <section>
                  <h3>Trace a column</h3>
                  <ColumnList asset={asset} />
                </section>
              )}
              <section>
                <Facts facts={assetFigures(asset)} />
              </section>
              <section>
                <h3>Focus the graph</h3>
                <div className="row wrap">
                  {focuses.map(([label, q, Icon]) => (
                    <button
                      key={label}
                      type="button"
                      className="button small"
                      onClick={() => setUrlParams({ q }, { push: true })}
                    >
                      <Icon size={13} />
                      {label}
                    </button>
                  ))}
                </div>
              </section>
            </>
          )
        }
      </Loaded>
    </aside>
  );
}
