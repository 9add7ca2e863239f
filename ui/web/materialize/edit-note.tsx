import type { ReactNode } from "react";
import type { AssetStatus } from "../../api/index.js";
import { Callout } from "../components/feedback.js";
import type { Tone } from "../components/state.js";
import { sentence } from "../format/values.js";
import type { PlanOpening } from "./plan-request.js";

type Edit = NonNullable<AssetStatus["edit"]>;

const RESULTS: Record<Edit["result"], { tone: Tone; outcome: string }> = {
  keep: { tone: "idle", outcome: "keeps the stored rows" },
  run: { tone: "idle", outcome: "runs the body again" },
  migrate: { tone: "busy", outcome: "migrates the stored rows" },
  refuse: { tone: "bad", outcome: "is refused" },
};

const OVERRULED = { tone: "warn", outcome: "would be refused, but this plan makes it" } as const;

interface Props {
  readonly asset: string;
  readonly edit: Edit;
  /** The plan at hand goes ahead with a refused edit, by accepting the loss or from scratch. */
  readonly isOverruled?: boolean;
  /** Given, a refusal offers the plans that would go ahead. */
  readonly onPlan?: (opening: PlanOpening) => void;
}

/** What an edit means for rows that cannot be made again. */
export function EditNote({ asset, edit: { result, message }, isOverruled, onPlan }: Props): ReactNode {
  const { tone, outcome } = isOverruled ? OVERRULED : RESULTS[result];
  return (
    <Callout tone={tone} title={`The edit to ${asset} ${outcome}`}>
      <p className="problem">{sentence(message)}</p>
      {result === "refuse" && !isOverruled && onPlan && (
        <div className="row wrap">
          <button type="button" className="button small" onClick={() => onPlan({ select: asset, acceptLoss: true })}>
            Accept the loss…
          </button>
          <button type="button" className="button small" onClick={() => onPlan({ select: asset, fromScratch: true })}>
            Rebuild from scratch…
          </button>
        </div>
      )}
    </Callout>
  );
}
