import type { CrossCheckStatus } from "../../api/index.js";
import { plural } from "../format/values.js";
import type { State } from "./state.js";

/** How a check across tables stands, as a state and a few words. */
export function standingOf({ state, passed, otherwise, failedRows, error }: CrossCheckStatus): [State, string] {
  if (error) return ["failed", "Could not be run"];
  if (state === "missing") return ["missing", "Not run yet"];
  if (state === "stale") return ["stale", passed ? "Due again" : "Failed, and due again"];
  if (passed) return ["passed", "Passed"];
  const word = otherwise === "fail" ? "failed" : "flagged";
  return [word, `${plural(failedRows, "row")} ${word}`];
}
