import "./run.css";
import { useMutation, useQuery } from "@tanstack/react-query";
import { RotateCw, Square } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import type { RunOutline, Started, StepView } from "../../api/index.js";
import { Callout, Loaded, ProblemNote } from "../components/feedback.js";
import { OperatorButton } from "../components/operator-button.js";
import { Facts, Page, Progress } from "../components/page.js";
import { StateBadge } from "../components/state.js";
import { RelativeTime } from "../components/time.js";
import { toastFailure } from "../components/toasts.js";
import { path, post } from "../data/client.js";
import { isGoing } from "../data/queries.js";
import { runUrl, useUrlParams } from "../data/url-state.js";
import { fullTime, roughly, shortTime } from "../format/time.js";
import { plural, sentence } from "../format/values.js";
import { Artifacts } from "./artifacts.js";
import { Elapsed } from "./elapsed.js";
import { Logs } from "./logs.js";
import { outlineQuery, scheduleRunsUrl, stepsQuery } from "./queries.js";
import { StepDetails } from "./step-details.js";
import { StepsCard } from "./steps-card.js";
import { requestText, stepName, stepTally } from "./wording.js";

const MOST_ERRORS_SHOWN = 3;

function Controls({ run }: { run: RunOutline }): ReactNode {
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

function Errors({ run }: { run: RunOutline }): ReactNode {
  const query = stepsQuery(run.id, { state: "failed", limit: MOST_ERRORS_SHOWN });
  const failed = useQuery({ ...query, enabled: run.counts.failed > 0 }).data?.steps ?? [];
  return (
    <>
      {run.error && <ProblemNote title="The run failed" problem={run.error} />}
      {failed.map(
        (step) =>
          step.error && <ProblemNote key={stepName(step)} title={`${stepName(step)} failed`} problem={step.error} />,
      )}
      {run.counts.failed > MOST_ERRORS_SHOWN && (
        <p className="muted">
          {plural(run.counts.failed - MOST_ERRORS_SHOWN, "more step")} failed. Choose one below to see its error.
        </p>
      )}
    </>
  );
}

function RelatedRuns({ run: { retryOf, retries } }: { run: RunOutline }): ReactNode {
  if (retryOf === undefined && retries.length === 0) return null;
  return (
    <ul className="related-runs">
      {retryOf !== undefined && (
        <li>
          Retry of <Link href={runUrl(retryOf)}>{retryOf}</Link>
        </li>
      )}
      {retries.map(({ id, status, startedAt }) => (
        <li key={id}>
          <Link href={runUrl(id)}>Retried on {shortTime(startedAt)}</Link> <StateBadge state={status} />
        </li>
      ))}
    </ul>
  );
}

/** The URL names it by `stepName`. It need not be on the page of steps that is shown. */
function useChosenStep(id: string): StepView | undefined {
  const name = useUrlParams().get("step");
  const [asset, ...partition] = (name ?? "").split(" ");
  const query = stepsQuery(id, { asset, partition: partition.join(" ") });
  return useQuery({ ...query, enabled: name !== null }).data?.steps[0];
}

function Run({ run }: { run: RunOutline }): ReactNode {
  const chosen = useChosenStep(run.id);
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
        className="card figures run-figures"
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
          [
            "Started",
            <span key="started" title={fullTime(run.startedAt)}>
              {shortTime(run.startedAt)}
              <span className="hint">
                <RelativeTime time={run.startedAt} />
              </span>
            </span>,
          ],
          ["Started by", run.startedBy],
          [
            "Schedule",
            run.schedule !== undefined && (
              <Link key="schedule" href={scheduleRunsUrl(run.schedule)}>
                {run.schedule}
              </Link>
            ),
          ],
        ]}
      />
      <RelatedRuns run={run} />
      {run.waiting && (
        <Callout tone="warn" title="The run is waiting">
          {sentence(run.waiting)}
        </Callout>
      )}
      <Errors run={run} />
      <Artifacts run={run} step={chosen} />
      {!run.options.upkeep && <StepsCard run={run} chosen={chosen} />}
      <div className={chosen && "with-side"}>
        <Logs id={run.id} step={chosen} />
        {chosen && <StepDetails step={chosen} />}
      </div>
    </Page>
  );
}

export default function RunPage({ id }: { id: string }): ReactNode {
  return (
    <Loaded whole query={useQuery(outlineQuery(id))}>
      {(run) => <Run run={run} />}
    </Loaded>
  );
}
