import { useVirtualizer } from "@tanstack/react-virtual";
import { type ReactNode, useRef } from "react";
import type { PlanView } from "../../api/index.js";
import { AssetName } from "../components/page.js";
import { count, plural, sentence } from "../format/values.js";

type PlannedAsset = PlanView["assets"][number];

/** A step's own partition is named beside its reasons, so they need not repeat it. */
function told({ partition, reasons }: PlannedAsset["steps"][number]): string {
  const own = ` in ${partition}`;
  return sentence(
    reasons.map(({ message }) => (message.endsWith(own) ? message.slice(0, -own.length) : message)).join("; "),
  );
}

/** Steps with the same reasons share a line. */
function Planned({ planned: { asset, steps, stepCount } }: { planned: PlannedAsset }): ReactNode {
  return (
    <>
      <div className="row">
        <span className="clip">
          <AssetName assetKey={asset} />
        </span>
        <span className="push tag">{plural(stepCount, "step")}</span>
      </div>
      {[...Map.groupBy(steps, told)].map(([why, alike]) => (
        <p key={why} className="plan-reason">
          {alike.map(({ partition }) => partition !== null && <code key={partition}>{partition}</code>)}
          <span>{why}</span>
        </p>
      ))}
      {stepCount > steps.length && (
        <p className="plan-reason">And {count(stepCount - steps.length)} more partitions.</p>
      )}
    </>
  );
}

export function PlanSteps({ assets }: Pick<PlanView, "assets">): ReactNode {
  const scroller = useRef<HTMLElement>(null);
  const windowed = useVirtualizer({
    count: assets.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => 62,
    overscan: 10,
  });
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: what scrolls has to be within the keyboard's reach
    <section ref={scroller} className="plan-steps" aria-label="Steps, in order" tabIndex={0}>
      <ol style={{ height: windowed.getTotalSize() }}>
        {windowed.getVirtualItems().map(({ index, start }) => (
          <li key={index} ref={windowed.measureElement} data-index={index} style={{ top: start }}>
            <Planned planned={assets[index] as PlannedAsset} />
          </li>
        ))}
      </ol>
    </section>
  );
}
