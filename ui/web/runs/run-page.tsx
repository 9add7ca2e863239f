import "./run.css";
import { useMutation, useQuery } from "@tanstack/react-query";
import { CircleCheck, RotateCw, Square } from "lucide-react";
import { type ReactNode, useMemo } from "react";
import { useLocation } from "wouter";
import type { RunView, Started } from "../../api/index.js";
import { Callout, Empty, Loaded, Loading, ProblemNote } from "../components/feedback.js";
import { OperatorButton } from "../components/operator-button.js";
import { Card, Facts, Page, Progress } from "../components/page.js";
import { Segments } from "../components/segments.js";
import { StateBadge } from "../components/state.js";
import { RelativeTime } from "../components/time.js";
import { toastFailure } from "../components/toasts.js";
import { path, post } from "../data/client.js";
import { isGoing, runQuery } from "../data/queries.js";
import { runUrl, useUrlParams } from "../data/url-state.js";
import { roughly } from "../format/time.js";
import { plural, sentence } from "../format/values.js";
import { Artifacts } from "./artifacts.js";
import { Elapsed } from "./elapsed.js";
import { Logs } from "./logs.js";
import { StepDetails } from "./step-details.js";
import { Timeline } from "./timeline.js";
import { requestText, stepName, stepState, stepTally } from "./wording.js";

const MOST_ERRORS_SHOWN = 3;

function Controls({ run }: { run: RunView }): ReactNode {
  const [, navigate] = useLocation();
  const cancel = useMutation({ mutationFn: () => post(path`runs/${run.id}/cancel`), onError: toastFailure });
  const retry = useMutation({
    mutationFn: () => post<Started>(path`runs/${run.id}/retry`),
    onSuccess: ({ id }) => navigate(runUrl(id)),
    onError: toastFailure,
  });
  if (run.status === "succeeded") return null;
  const cancelling = cancel.isPending || cancel.isSuccess;
  return isGoing(run) ? (
    <OperatorButton key="cancel" icon={Square} busy={cancelling} onClick={() => cancel.mutate()}>
      {cancelling ? "Cancelling…" : "Cancel the run"}
    </OperatorButton>
  ) : (
    <OperatorButton
      icon={RotateCw}
      className="primary"
      title="Builds what this run left undone"
      busy={retry.isPending}
      onClick={() => retry.mutate()}
    >
      Retry
    </OperatorButton>
  );
}

function Errors({ run }: { run: RunView }): ReactNode {
  const failed = run.steps.filter(({ outcome }) => outcome === "failed");
  return (
    <>
      {run.error && <ProblemNote title="The run failed" problem={run.error} />}
      {failed
        .slice(0, MOST_ERRORS_SHOWN)
        .map(
          (step) =>
            step.error && <ProblemNote key={stepName(step)} title={`${stepName(step)} failed`} problem={step.error} />,
        )}
      {failed.length > MOST_ERRORS_SHOWN && (
        <p className="muted">
          {plural(failed.length - MOST_ERRORS_SHOWN, "more step")} failed. Choose one below to see its error.
        </p>
      )}
    </>
  );
}

function Run({ run }: { run: RunView }): ReactNode {
  const params = useUrlParams();
  const [only, name] = [params.get("steps"), params.get("step")];
  const chosen = name === null ? undefined : run.steps.find((step) => stepName(step) === name);
  const steps = useMemo(
    () => (only === null ? run.steps : run.steps.filter((step) => stepState(step) === only)),
    [run.steps, only],
  );
  const { total, ended } = run.counts;
  return (
    <Page
      title={requestText(run.options)}
      parent={["Runs", "/runs"]}
      heading={
        <>
          {requestText(run.options)}
          <StateBadge state={run.status} />
        </>
      }
      lead={<code>{run.id}</code>}
      actions={<Controls run={run} />}
    >
      <Facts
        className="card figures"
        facts={[
          [
            "Steps",
            <span key="steps" className="row">
              {stepTally(run)}
              {isGoing(run) && total > 0 && <Progress share={ended / total} label="Steps ended" />}
            </span>,
          ],
          ["Duration", <Elapsed key="duration" span={run} />],
          ["Time left", isGoing(run) && run.etaMs !== undefined && `About ${roughly(run.etaMs)}`],
          ["Started", <RelativeTime key="started" time={run.startedAt} />],
          ["Started by", run.startedBy],
        ]}
      />
      {run.waiting && (
        <Callout tone="warn" title="The run is waiting">
          {sentence(run.waiting)}
        </Callout>
      )}
      <Errors run={run} />
      <Artifacts run={run} step={chosen} />
      {!run.options.upkeep && (
        <Card
          title="Timeline"
          aside={
            <Segments
              param="steps"
              label="Which steps"
              choices={{ all: "All", running: "Running", failed: "Failed" }}
            />
          }
        >
          {steps.length > 0 ? (
            <Timeline run={run} steps={steps} chosen={chosen} />
          ) : isGoing(run) && total === 0 ? (
            <Loading />
          ) : (
            <Empty icon={CircleCheck} title={total > 0 ? "No such steps" : "This run had no steps"} />
          )}
        </Card>
      )}
      <div className={chosen && "with-side"}>
        <Logs id={run.id} step={chosen} />
        {chosen && <StepDetails step={chosen} />}
      </div>
    </Page>
  );
}

export default function RunPage({ id }: { id: string }): ReactNode {
  return (
    <Loaded whole query={useQuery(runQuery(id))}>
      {(run) => <Run run={run} />}
    </Loaded>
  );
}
