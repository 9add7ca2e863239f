import type { ReactNode } from "react";
import type { RunSummary, StepProgress, StepView } from "../../api/index.js";
import { AssetName, Progress } from "../components/page.js";
import { labelOf, StateIcon, toneOf } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { useNow } from "../components/time.js";
import { isGoing } from "../data/queries.js";
import { setUrlParams } from "../data/url-state.js";
import { duration } from "../format/time.js";
import { count } from "../format/values.js";
import { Elapsed } from "./elapsed.js";
import { useIsNarrow } from "./narrow.js";
import { stepName, stepState, timeLeft } from "./wording.js";

export function StepProgressBar({ progress: { done, total, label, etaMs } }: { progress: StepProgress }): ReactNode {
  const share = total ? Math.min(1, done / total) : undefined;
  const amount = share === undefined ? `${count(done)} done` : `${Math.floor(share * 100)}%`;
  return (
    <span className="step-progress">
      <Progress share={share} label={label ?? "Progress"} />
      <span className="clip">{[amount, label, timeLeft(etaMs)].filter(Boolean).join(" · ")}</span>
    </span>
  );
}

function StepButton({ step, chosen }: { step: StepView; chosen: boolean }): ReactNode {
  return (
    <button
      type="button"
      className="step-name plain-link"
      aria-pressed={chosen}
      onClick={() => setUrlParams({ step: chosen ? null : stepName(step) })}
    >
      <span className="clip">
        <AssetName assetKey={step.asset} />
      </span>{" "}
      {step.partition !== null && <code className="tag clip">{step.partition}</code>}
    </button>
  );
}

function StepState({ step }: { step: StepView }): ReactNode {
  return (
    <span className="row ink" data-tone={toneOf(stepState(step))}>
      <StateIcon state={stepState(step)} />
      {labelOf(stepState(step))}
    </span>
  );
}

export function Timeline({
  run,
  steps,
  chosen,
  slowestFirst,
}: {
  run: RunSummary;
  steps: readonly StepView[];
  chosen: StepView | undefined;
  slowestFirst: boolean;
}): ReactNode {
  const now = useNow(isGoing(run) ? 500 : null);
  const start = Date.parse(run.startedAt);
  const length = Math.max(1, (run.endedAt === null ? now : Date.parse(run.endedAt)) - start);
  const at = (time: string | null): number =>
    Math.max(0, Math.min(100, (100 * ((time === null ? now : Date.parse(time)) - start)) / length));
  const isNarrow = useIsNarrow();
  const isChosen = (step: StepView): boolean => chosen !== undefined && stepName(step) === stepName(chosen);

  const took: Column<StepView> = {
    title: "Duration",
    width: 115,
    numeric: true,
    sort: slowestFirst ? "descending" : undefined,
    cell: (step) => <Elapsed span={step} />,
  };
  const narrowColumns: Column<StepView>[] = [
    {
      title: "Step",
      cell: (step) => (
        <>
          <StepButton step={step} chosen={isChosen(step)} />
          <StepState step={step} />
          {step.state === "running" && step.progress && <StepProgressBar progress={step.progress} />}
        </>
      ),
    },
    { ...took, width: 100 },
  ];
  const columns: Column<StepView>[] = [
    { title: "Step", width: "29%", cell: (step) => <StepButton step={step} chosen={isChosen(step)} /> },
    {
      title: "State",
      width: 130,
      cell: (step) => <StepState step={step} />,
    },
    {
      title: (
        <span className="time-axis">
          {[0, 0.25, 0.5, 0.75, 1].map((share) => (
            <span key={share}>{share === 0 ? "Start" : duration(share * length)}</span>
          ))}
        </span>
      ),
      cell: (step) => (
        <>
          <span className="track">
            {step.startedAt !== null && (
              <span
                className="swatch"
                data-tone={toneOf(stepState(step))}
                style={{ left: `${at(step.startedAt)}%`, width: `${at(step.endedAt) - at(step.startedAt)}%` }}
              />
            )}
          </span>
          {step.state === "running" && step.progress && <StepProgressBar progress={step.progress} />}
        </>
      ),
    },
    {
      title: "Rows",
      width: 110,
      numeric: true,
      cell: (step) => (step.rows === undefined || step.error || step.outcome === "blocked" ? "–" : count(step.rows)),
    },
    took,
  ];
  return (
    <Table
      label="Timeline of steps"
      columns={isNarrow ? narrowColumns : columns}
      rows={steps}
      keyOf={stepName}
      {...(!isNarrow && { dense: true })}
      maxHeight="max(300px, 42vh)"
      minWidth={isNarrow ? 0 : 900}
    />
  );
}
