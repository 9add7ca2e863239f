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
import { EditNote } from "./edit-note.js";
import { LossConfirmation, lossIn } from "./loss-confirmation.js";
import {
  closePlan,
  flagName,
  openPlan,
  PARAM,
  PARTITIONS,
  type PlanFlag,
  type PlanOpening,
  requestIn,
  SELECT,
} from "./plan-request.js";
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
  // These two lose rows, so each is shown only where it was asked for.
  const [{ fromScratch: isRebuild, acceptLoss }] = useState(request);
  const names = [...new Set([...params.map(({ name }) => name), ...set])];
  const branch = useServedBranch();
  return (
    <div className="plan-options stack">
      <TextField
        name={SELECT}
        label="Selection"
        placeholder={request.fromScratch || request.acceptLoss ? "Required" : "Everything"}
        hint="As group:name, silver.* or asset+"
      />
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
      {acceptLoss && <Flag flag="acceptLoss" label="Accept the loss" hint="Make the edit, and keep what can be kept" />}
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

const hasPendingEdit = ({ edits = [] }: PlanView): boolean => edits.some(({ pending }) => pending);

function Edits({
  plan: { edits = [], assets },
  onPlan,
}: {
  plan: PlanView;
  onPlan(opening: PlanOpening): void;
}): ReactNode {
  const goesAhead = (key: string): boolean =>
    assets.some(({ asset, steps }) => asset === key && steps[0]?.stored.action !== "refuse");
  return (
    edits.length > 0 && (
      // biome-ignore lint/a11y/noNoninteractiveTabindex: what scrolls has to be within the keyboard's reach
      <section className="plan-edits stack" aria-label="Edits" tabIndex={0}>
        {edits.map((edit) => (
          <EditNote
            key={edit.asset}
            asset={edit.asset}
            edit={edit}
            isOverruled={edit.result === "refuse" && goesAhead(edit.asset)}
            onPlan={onPlan}
          />
        ))}
      </section>
    )
  );
}

function Steps({ plan }: { plan: PlanView }): ReactNode {
  if (plan.stepCount === 0 && plan.awaitingKeys.length === 0) {
    return (
      <Empty icon={CircleCheck} title="Nothing to build">
        {hasPendingEdit(plan)
          ? "No body runs. A run only records the edit in the ledger."
          : "It is all up to date. Refresh fetches the sources again, and Force rebuilds what is current."}
      </Empty>
    );
  }
  return (
    <>
      <PlanSteps assets={plan.assets} edits={plan.edits} />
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
  const loss = plan && !error ? lossIn(plan, JSON.parse(asked)) : undefined;
  // An agreement holds for one request and one loss, so it lapses when either changes.
  const [agreedTo, setAgreedTo] = useState<string>();
  const terms = `${asked} ${loss}`;
  const hasWork = plan !== undefined && (plan.stepCount > 0 || hasPendingEdit(plan));
  const isRefused = plan?.stepCount && plan.assets.every(({ steps }) => steps[0]?.stored.action === "refuse");
  const ready = settled && !error && hasWork && !isRefused && (loss === undefined || agreedTo === terms);

  // The fields keep their own text, so they are made anew when another plan is opened from this one.
  const [openings, setOpenings] = useState(0);
  const reopen = (opening: PlanOpening): void => {
    openPlan(opening);
    setOpenings(openings + 1);
  };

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
          if (ready) start.mutate();
        }}
      >
        <div className="plan">
          <div className="plan-main" aria-busy={!settled}>
            {error ? (
              <div className="padded">
                <ProblemNote title="This cannot be planned" problem={error} />
              </div>
            ) : plan ? (
              <>
                <Edits plan={plan} onPlan={reopen} />
                <Steps plan={plan} />
              </>
            ) : (
              <Loading />
            )}
            {loss && (
              <LossConfirmation
                loss={loss}
                agreed={agreedTo === terms}
                onChange={(agreed) => setAgreedTo(agreed ? terms : undefined)}
              />
            )}
            {start.error && (
              <div className="padded">
                <ProblemNote title="The run did not start" problem={start.error} />
              </div>
            )}
          </div>
          <Options key={openings} params={params} />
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
            {plan?.stepCount && !error
              ? `Run ${plural(plan.stepCount, "step")}`
              : hasWork && !error
                ? "Record the edit"
                : "Run"}
          </OperatorButton>
        </div>
      </form>
    </Dialog>
  );
}

export function PlanDialog(): ReactNode {
  return useUrlParams().has(SELECT) && <OpenPlan />;
}
