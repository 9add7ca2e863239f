import { useQuery } from "@tanstack/react-query";
import { X } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { Progress } from "../components/page.js";
import { StateBadge } from "../components/state.js";
import { isGoing, runsQuery } from "../data/queries.js";
import { runUrl, setUrlParams, useUrlParams } from "../data/url-state.js";
import { stepTally, timeLeft } from "../runs/wording.js";

/** The run that is going, or the one that was started from this page, until it is dismissed. */
export function RunBar(): ReactNode {
  const started = useUrlParams().get("run");
  const runs = useQuery(runsQuery(20)).data?.runs ?? [];
  const own = runs.find(({ id }) => id === started);
  const run = own && isGoing(own) ? own : (runs.find(isGoing) ?? own);
  if (!run) return null;
  const { ended, total } = run.counts;
  return (
    <section className="run-bar" aria-label="Latest run">
      <span role="status">
        <StateBadge state={run.status} />
      </span>
      {isGoing(run) && <Progress share={total > 0 ? ended / total : undefined} label="Steps ended" />}
      <span className="clip">{[stepTally(run), run.waiting ?? timeLeft(run.etaMs)].filter(Boolean).join(" · ")}</span>
      <Link href={runUrl(run.id)} className="button small">
        View the run
      </Link>
      {!isGoing(run) && (
        <button
          type="button"
          className="button quiet square"
          aria-label="Dismiss"
          onClick={() => setUrlParams({ run: null })}
        >
          <X size={14} />
        </button>
      )}
    </section>
  );
}
