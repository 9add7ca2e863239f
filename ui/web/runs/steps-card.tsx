import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { CircleCheck, X } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { RunOutline, StepView } from "../../api/index.js";
import { Empty, Loaded, Loading } from "../components/feedback.js";
import { Card } from "../components/page.js";
import { Segments } from "../components/segments.js";
import { isGoing } from "../data/queries.js";
import { setUrlParams, useUrlParams } from "../data/url-state.js";
import { count } from "../format/values.js";
import { AssetTotals } from "./asset-totals.js";
import { Pager } from "./pager.js";
import { stepsQuery } from "./queries.js";
import { Timeline } from "./timeline.js";

const STEPS_IN_A_PAGE = 200;

interface Props {
  readonly run: RunOutline;
  readonly chosen: StepView | undefined;
}

interface Choice {
  readonly asset: string | null;
  readonly state: string | null;
  readonly sort: "duration" | "urgency";
}

function PagedSteps({ run, chosen, choice }: Props & { choice: Choice }): ReactNode {
  const [offset, setOffset] = useState(0);
  const query = useQuery({
    ...stepsQuery(run.id, { ...choice, offset, limit: STEPS_IN_A_PAGE }),
    placeholderData: keepPreviousData,
  });
  return (
    <Loaded query={query}>
      {({ steps, total, next }) => (
        <>
          {steps.length > 0 ? (
            <Timeline key={offset} run={run} steps={steps} chosen={chosen} slowestFirst={choice.sort === "duration"} />
          ) : (
            <Empty icon={CircleCheck} title="No such steps" />
          )}
          <Pager
            labels={["Previous", "Next"]}
            onBack={offset > 0 ? () => setOffset(offset - STEPS_IN_A_PAGE) : undefined}
            onForward={next === null ? undefined : () => setOffset(next)}
          >
            {steps.length > 0 && `${count(offset + 1)} to ${count(offset + steps.length)} of ${count(total)}`}
          </Pager>
        </>
      )}
    </Loaded>
  );
}

export function StepsCard({ run, chosen }: Props): ReactNode {
  const params = useUrlParams();
  const view = params.get("view");
  const asset = params.get("of");
  const choice: Choice = { asset, state: params.get("steps"), sort: view === "slowest" ? "duration" : "urgency" };
  const aside = (
    <>
      {view !== "assets" && asset !== null && (
        <button
          type="button"
          className="button small"
          title="Show every asset"
          onClick={() => setUrlParams({ of: null })}
        >
          Only {asset}
          <X size={12} />
        </button>
      )}
      {view !== "assets" && (
        <Segments param="steps" label="Which steps" choices={{ all: "All", running: "Running", failed: "Failed" }} />
      )}
      <Segments
        param="view"
        label="How to show the steps"
        choices={{ order: "In order", slowest: "Slowest first", assets: "By asset" }}
      />
    </>
  );
  function content(): ReactNode {
    if (run.counts.total === 0)
      return isGoing(run) ? <Loading /> : <Empty icon={CircleCheck} title="This run had no steps" />;
    if (view === "assets") return <AssetTotals id={run.id} />;
    return <PagedSteps key={JSON.stringify([run.id, choice])} run={run} chosen={chosen} choice={choice} />;
  }
  return (
    <Card title="Timeline" aside={aside}>
      {content()}
    </Card>
  );
}
