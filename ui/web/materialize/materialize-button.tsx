import { useQuery } from "@tanstack/react-query";
import { Play } from "lucide-react";
import type { ReactNode } from "react";
import { graphQuery, planQuery } from "../data/queries.js";
import { count } from "../format/values.js";
import { useShortcut } from "../shell/shortcuts.js";
import { useObservesBranch } from "./observes-branch.js";
import { openPlan } from "./plan-request.js";

/** Counts the assets that it would build. It opens the plan, which a viewer may read too. */
export function MaterializeButton({ selection = "" }: { selection?: string }): ReactNode {
  const graph = useQuery(graphQuery).data;
  const observe = useObservesBranch();
  const plan = useQuery({
    ...planQuery({ select: selection, ...(observe && { observe }) }),
    enabled: selection !== "",
  }).data;
  const toBuild = selection === "" ? graph?.toBuild : plan?.assets.length;
  const open = (): void => openPlan({ select: selection, observe });
  useShortcut("m", open);
  return (
    <button
      type="button"
      className={`button large ${toBuild ? "primary" : ""}`}
      title="Shows the plan first. It counts what is out of date, and what may change as a result"
      aria-haspopup="dialog"
      onClick={open}
    >
      <Play size={13} fill="currentColor" />
      {selection === "" ? "Materialize stale" : "Materialize selection"}
      {toBuild !== undefined && <span className="count">{count(toBuild)}</span>}
    </button>
  );
}
