import {
  Ban,
  CircleCheck,
  CircleDashed,
  CircleEllipsis,
  CircleEqual,
  CirclePause,
  CircleX,
  ClockAlert,
  LoaderCircle,
  type LucideIcon,
  RefreshCw,
  RotateCcw,
  Shrink,
  SkipForward,
  TriangleAlert,
  UserPen,
} from "lucide-react";
import type { ReactNode } from "react";
import type { GraphNode } from "../../api/index.js";

export type Tone = "good" | "warn" | "bad" | "busy" | "idle";

/** Every state has a word and a shape as well as a colour. */
const STATES = {
  current: ["Current", "good", CircleCheck],
  stale: ["Stale", "warn", RefreshCw],
  missing: ["Missing", "idle", CircleDashed],
  late: ["Late", "bad", ClockAlert],
  ok: ["On time", "good", CircleCheck],
  waiting: ["Waiting", "idle", CircleDashed],
  queued: ["Queued", "busy", CircleEllipsis],
  running: ["Running", "busy", LoaderCircle],
  succeeded: ["Succeeded", "good", CircleCheck],
  written: ["Written", "good", CircleCheck],
  unchanged: ["Unchanged", "good", CircleEqual],
  restored: ["Restored", "busy", RotateCcw],
  compacted: ["Compacted", "idle", Shrink],
  foreign: ["Other writer", "warn", UserPen],
  skipped: ["Skipped", "idle", SkipForward],
  failed: ["Failed", "bad", CircleX],
  blocked: ["Blocked", "idle", Ban],
  cancelled: ["Cancelled", "idle", Ban],
  paused: ["Paused", "idle", CirclePause],
  active: ["Active", "good", CircleCheck],
  passed: ["Passed", "good", CircleCheck],
  flagged: ["Flagged", "warn", TriangleAlert],
} as const satisfies Record<string, readonly [string, Tone, LucideIcon]>;

export type State = keyof typeof STATES;

export const labelOf = (state: State): string => STATES[state][0];

export const toneOf = (state: State): Tone => STATES[state][1];

/** What is happening to an asset comes before how it stands. */
export function stateOf({ activity, failure, state }: GraphNode): State {
  return activity ?? (failure ? "failed" : state);
}

/** `alone`: no word stands beside it. */
export function StateIcon({ state, size = 14, alone }: { state: State; size?: number; alone?: boolean }): ReactNode {
  const [label, tone, Icon] = STATES[state];
  const name = alone ? { role: "img", "aria-label": label } : { "aria-hidden": true };
  return <Icon size={size} className={`state-icon ${state === "running" ? "spin" : ""}`} data-tone={tone} {...name} />;
}

export function StateBadge({ state, children }: { state: State; children?: ReactNode }): ReactNode {
  return (
    <span className="badge" data-tone={toneOf(state)}>
      <StateIcon state={state} size={13} />
      {children ?? labelOf(state)}
    </span>
  );
}

/** Shares of a whole, side by side. Each state has its own texture. */
export function StateBar({ parts }: { parts: readonly (readonly [State, number])[] }): ReactNode {
  const present = parts.filter(([, share]) => share > 0);
  const label = present.map(([state, share]) => `${share} ${labelOf(state).toLowerCase()}`).join(", ");
  return (
    <span className="state-bar" role="img" aria-label={label || "none"} title={label}>
      {present.map(([state, share]) => (
        <span key={state} className="swatch" data-tone={toneOf(state)} style={{ flexGrow: share }} />
      ))}
    </span>
  );
}

export function PartitionBar({ partitions }: { partitions: NonNullable<GraphNode["partitions"]> }): ReactNode {
  return <StateBar parts={(["current", "stale", "missing"] as const).map((state) => [state, partitions[state]])} />;
}
