import { useVirtualizer } from "@tanstack/react-virtual";
import { type ReactNode, useRef } from "react";
import type { PlanView } from "../../api/index.js";
import { AssetName } from "../components/page.js";
import type { Tone } from "../components/state.js";
import { count, plural, sentence } from "../format/values.js";

type PlannedAsset = PlanView["assets"][number];

type Step = PlannedAsset["steps"][number];

const ACTIONS: Record<Step["stored"]["action"], { verb: string; tone: Tone }> = {
  keep: { verb: "Keeps", tone: "idle" },
  migrate: { verb: "Migrates", tone: "busy" },
  replace: { verb: "Replaces", tone: "idle" },
  discard: { verb: "Discards", tone: "bad" },
  refuse: { verb: "Refused, to protect", tone: "bad" },
};

/** What steps with the same action do to the rows that are there. */
function Stored({ steps }: { steps: readonly Step[] }): ReactNode {
  const rows = steps.reduce((sum, { stored }) => sum + stored.rows, 0);
  const { verb, tone } = ACTIONS[(steps[0] as Step).stored.action];
  return (
    rows > 0 && (
      <span className="badge push" data-tone={tone}>
        {verb} {plural(rows, "row")}
      </span>
    )
  );
}

/** A step's own partition is named beside its reasons, so they need not repeat it; nor the edit, which is told above. */
function told({ partition, reasons }: Step, edit: string | undefined): string {
  const own = ` in ${partition}`;
  const messages = reasons.map(({ message }) => (message === edit ? "its declaration was edited" : message));
  return sentence(
    messages.map((message) => (message.endsWith(own) ? message.slice(0, -own.length) : message)).join("; "),
  );
}

/** Steps with the same reasons and the same action share a line. */
function Planned({
  planned: { asset, steps, stepCount },
  edit,
}: {
  planned: PlannedAsset;
  edit: string | undefined;
}): ReactNode {
  return (
    <>
      <div className="row">
        <span className="clip">
          <AssetName assetKey={asset} />
        </span>
        <span className="push tag">{plural(stepCount, "step")}</span>
      </div>
      {[...Map.groupBy(steps, (step) => `${step.stored.action} ${told(step, edit)}`)].map(([id, alike]) => (
        <p key={id} className="plan-reason">
          {alike.map(({ partition }) => partition !== null && <code key={partition}>{partition}</code>)}
          <span>{told(alike[0] as Step, edit)}</span>
          <Stored steps={alike} />
        </p>
      ))}
      {stepCount > steps.length && (
        <p className="plan-reason">And {count(stepCount - steps.length)} more partitions.</p>
      )}
    </>
  );
}

export function PlanSteps({ assets, edits }: Pick<PlanView, "assets" | "edits">): ReactNode {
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
            <Planned
              planned={assets[index] as PlannedAsset}
              edit={edits?.find(({ asset }) => asset === assets[index]?.asset)?.message}
            />
          </li>
        ))}
      </ol>
    </section>
  );
}
