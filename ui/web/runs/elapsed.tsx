import type { ReactNode } from "react";
import type { StepView } from "../../api/index.js";
import { useNow } from "../components/time.js";
import { duration } from "../format/time.js";

/** How long a run or a step took, or has taken so far. */
export function Elapsed({
  span: { startedAt, endedAt },
}: {
  span: Pick<StepView, "startedAt" | "endedAt">;
}): ReactNode {
  const now = useNow(startedAt !== null && endedAt === null ? 500 : null);
  return startedAt === null ? "–" : duration((endedAt === null ? now : Date.parse(endedAt)) - Date.parse(startedAt));
}
