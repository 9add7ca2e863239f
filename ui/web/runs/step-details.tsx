import { X } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useParams } from "wouter";
import type { StepView } from "../../api/index.js";
import { FailedRowsCard } from "../asset/failed-rows-card.js";
import { ProblemNote } from "../components/feedback.js";
import { AssetLink, Card, Facts } from "../components/page.js";
import { StateBadge, StateIcon } from "../components/state.js";
import { assetUrl, setUrlParams } from "../data/url-state.js";
import { count, plural, sentence } from "../format/values.js";
import { StepProgressBar } from "./timeline.js";
import { stepState } from "./wording.js";

const INCREMENTS = {
  append: "added the rows that follow from the new ones",
  key: "computed the changed keys again",
  fold: "folded the new rows into the stored totals",
} as const;

function methodText({ method, incrementalBy }: StepView): string | undefined {
  if (method !== "incremental") return method && "Full build";
  return `Incremental: ${incrementalBy ? INCREMENTS[incrementalBy] : "nothing that it reads had changed"}`;
}

export function StepDetails({ step }: { step: StepView }): ReactNode {
  const { changes, checks = [] } = step;
  const { id: run } = useParams<{ id: string }>();
  const at = step.error?.at;
  const close = (
    <button
      type="button"
      className="button quiet square"
      aria-label="Close the step"
      onClick={() => setUrlParams({ step: null })}
    >
      <X size={15} />
    </button>
  );
  const results = checks.map(({ name, passed, otherwise, failedRows, message }) => (
    <p key={name} className="row" title={message}>
      <StateIcon state={passed ? "passed" : otherwise === "fail" ? "failed" : "flagged"} alone />
      {name}
      {!passed && <span className="muted">{plural(failedRows, "row")}</span>}
    </p>
  ));
  return (
    <Card title={<AssetLink assetKey={step.asset} />} aside={close}>
      <div className="padded stack">
        {step.error && (
          <ProblemNote problem={step.error}>
            {at && (
              <Link href={`${assetUrl(step.asset, "code")}?${new URLSearchParams({ at: `${at.file}:${at.line}` })}`}>
                Show the asset's code
              </Link>
            )}
          </ProblemNote>
        )}
        {step.state === "running" && step.progress && <StepProgressBar progress={step.progress} />}
        <Facts
          facts={[
            ["State", <StateBadge key="state" state={stepState(step)} />],
            ["Partition", step.partition],
            ["Why", sentence(step.reasons.map(({ message }) => message).join("; "))],
            ["Method", methodText(step)],
            ["Why in full", step.whyFull],
            ["Attempts", step.attempts > 1 && step.attempts],
            [
              "Changes",
              changes &&
                `${count(changes.added)} added, ${count(changes.updated)} updated, ${count(changes.removed)} removed`,
            ],
            ["Quarantined", step.quarantined ? count(step.quarantined) : null],
            ["Delta version", step.version],
            ["Checks", results.length > 0 && results],
          ]}
        />
        {checks.map(
          ({ name, passed }) =>
            !passed && (
              <FailedRowsCard key={name} assetKey={step.asset} result={{ run, partition: step.partition, name }} />
            ),
        )}
      </div>
    </Card>
  );
}
