import "./plan.css";
import { useMutation, useQuery } from "@tanstack/react-query";
import { CircleCheck, Play } from "lucide-react";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { useLocation } from "wouter";
import type { ParamView, PlanView, Started } from "../../api/index.js";
import { Dialog } from "../components/dialog.js";
import { Callout, Empty, Loading, ProblemNote } from "../components/feedback.js";
import { OperatorButton, VIEWER_NOTE } from "../components/operator-button.js";
import { refresh } from "../data/cache.js";
import { post } from "../data/client.js";
import { planQuery, useIsOperator, useServedBranch } from "../data/queries.js";
import { runUrl, setUrlParams, useUrlParams } from "../data/url-state.js";
import { plural } from "../format/values.js";
import { closePlan, flagName, PARAM, PARTITIONS, type PlanFlag, requestIn, SELECT } from "./plan-request.js";
import { PlanSteps } from "./plan-steps.js";

const TYPING_PAUSE_MS = 250;

/** The URL has each key at once, so that the plan that is run is never older than the fields. */
function TextField(props: { name: string; label: string; placeholder: string; hint: ReactNode }): ReactNode {
  return (
    <label className="field">
      {props.label}
      <input
        spellCheck={false}
        autoComplete="off"
        placeholder={props.placeholder}
        defaultValue={useUrlParams().get(props.name) ?? ""}
        onChange={({ target }) => setUrlParams({ [props.name]: target.value })}
      />
      <span className="hint">{props.hint}</span>
    </label>
  );
}

function Flag({ flag, label, hint }: { flag: PlanFlag; label: string; hint: string }): ReactNode {
  const name = flagName(flag);
  return (
    <label className="choice">
      <input
        type="checkbox"
        checked={useUrlParams().has(name)}
        onChange={({ target }) => setUrlParams({ [name]: target.checked ? "1" : null })}
      />
      <span>
        {label}
        <span className="hint">{hint}</span>
      </span>
    </label>
  );
}

function Options({ params }: { params: readonly ParamView[] }): ReactNode {
  // One that is set, and that the selection does not take, has to stay in reach.
  const request = requestIn(useUrlParams());
  const set = Object.keys(request.params ?? {});
  // It discards rows, so it is shown only where a rebuild was asked for.
  const [isRebuild] = useState(request.fromScratch);
  const names = [...new Set([...params.map(({ name }) => name), ...set])];
  const branch = useServedBranch();
  return (
    <div className="plan-options stack">
      <TextField name={SELECT} label="Selection" placeholder="Everything" hint="As group:name, silver.* or asset+" />
      <TextField
        name={PARTITIONS}
        label="Partitions"
        placeholder="All that need it"
        hint="As 2023-01..2023-03,2023-05"
      />
      {branch && <Flag flag="observe" label="Observe" hint="Fetch the sources that were found changed" />}
      <Flag flag="refresh" label="Refresh" hint="Fetch the sources again" />
      <Flag flag="force" label="Force" hint="Rebuild the selection, though current" />
      {isRebuild && <Flag flag="fromScratch" label="From scratch" hint="Discard the rows that the selection has now" />}
      {names.length > 0 && <h3>Parameters, for this run</h3>}
      {names.map((name) => {
        const param = params.find((each) => each.name === name);
        return (
          <TextField
            key={name}
            name={PARAM + name}
            label={name}
            placeholder={param?.value ?? "Not set"}
            hint={param?.description ?? param?.type}
          />
        );
      })}
    </div>
  );
}

function Steps({ plan }: { plan: PlanView }): ReactNode {
  if (plan.stepCount === 0 && plan.awaitingKeys.length === 0) {
    return (
      <Empty icon={CircleCheck} title="Nothing to build">
        It is all up to date. Refresh fetches the sources again, and Force rebuilds what is current.
      </Empty>
    );
  }
  return (
    <>
      <PlanSteps assets={plan.assets} />
      {plan.awaitingKeys.length > 0 && (
        <div className="padded">
          <Callout tone="busy">
            The plan may grow once the partitions of {plan.awaitingKeys.join(", ")} are known.
          </Callout>
        </div>
      )}
    </>
  );
}

function OpenPlan(): ReactNode {
  const [location, navigate] = useLocation();
  const isOperator = useIsOperator();
  const wanted = JSON.stringify(requestIn(useUrlParams()));
  const [asked, setAsked] = useState(wanted);
  useEffect(() => {
    const timer = setTimeout(setAsked, TYPING_PAUSE_MS, wanted);
    return () => clearTimeout(timer);
  }, [wanted]);
  const { data: plan, error, isPlaceholderData } = useQuery(planQuery(JSON.parse(asked)));
  // The fields stay while a half-typed value makes the plan fail.
  const [params, setParams] = useState<readonly ParamView[]>([]);
  if (plan && plan.params !== params) setParams(plan.params);

  const start = useMutation({
    mutationFn: () => post<Started>("runs", JSON.parse(asked)),
    onSuccess: ({ id }) => {
      void refresh("runs");
      closePlan(location === "/" ? { run: id } : {});
      if (location !== "/") navigate(runUrl(id));
    },
  });
  const settled = asked === wanted && !isPlaceholderData;
  const ready = settled && !error && plan !== undefined && plan.stepCount > 0;

  const submit = useRef<HTMLButtonElement>(null);
  useEffect(() => {
    // Unless a field has been reached meanwhile, Enter then runs the plan.
    if (ready && document.activeElement?.closest(".dialog-head")) submit.current?.focus();
  }, [ready]);

  return (
    <Dialog title="Materialize" wide onClose={() => closePlan()}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          start.mutate();
        }}
      >
        <div className="plan">
          <div className="plan-main" aria-busy={!settled}>
            {error ? (
              <div className="padded">
                <ProblemNote title="This cannot be planned" problem={error} />
              </div>
            ) : plan ? (
              <Steps plan={plan} />
            ) : (
              <Loading />
            )}
            {start.error && (
              <div className="padded">
                <ProblemNote title="The run did not start" problem={start.error} />
              </div>
            )}
          </div>
          <Options params={params} />
        </div>
        <div className="dialog-foot">
          <p className="muted">{isOperator ? "A step whose inputs turn out unchanged is skipped." : VIEWER_NOTE}</p>
          <button type="button" className="button" onClick={() => closePlan()}>
            Cancel
          </button>
          <OperatorButton
            ref={submit}
            type="submit"
            icon={Play}
            className="primary"
            disabled={!ready}
            busy={start.isPending}
          >
            {plan?.stepCount && !error ? `Run ${plural(plan.stepCount, "step")}` : "Run"}
          </OperatorButton>
        </div>
      </form>
    </Dialog>
  );
}

export function PlanDialog(): ReactNode {
  return useUrlParams().has(SELECT) && <OpenPlan />;
}
