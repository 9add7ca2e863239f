import type { ReactNode } from "react";
import type { ReportSummary } from "../../api/index.js";
import { type State, StateBadge } from "../components/state.js";
import { RelativeTime } from "../components/time.js";

type Source = ReportSummary["sources"][number];

const WORDS = {
  missing: "Data is missing",
  stale: "Data is stale",
  late: "Data is late",
  current: "Data is current",
} as const;

export const standingOf = ({ state, freshness }: Source): State =>
  state === "current" && freshness === "late" ? "late" : state;

/** A report is as fresh as the least fresh table that it reads. */
export function DataAge({ sources }: Pick<ReportSummary, "sources">): ReactNode {
  const worst = (Object.keys(WORDS) as (keyof typeof WORDS)[]).find((state) =>
    sources.some((source) => standingOf(source) === state),
  );
  if (!worst) return <span className="muted">It reads no assets</span>;
  const [oldest] = sources.flatMap(({ builtAt }) => builtAt ?? []).sort();
  return (
    <span className="row">
      <StateBadge state={worst}>{WORDS[worst]}</StateBadge>
      {oldest && (
        <span className="muted">
          built <RelativeTime time={oldest} />
        </span>
      )}
    </span>
  );
}
