import { toString as describeCron } from "cronstrue";
import type { ReactNode } from "react";
import type { ScheduleView } from "../../api/index.js";
import { StateBadge } from "../components/state.js";
import { RelativeTime } from "../components/time.js";
import { shortTime } from "../format/time.js";

function inWords(cron: string): string {
  try {
    return describeCron(cron, { use24HourTimeFormat: true, verbose: true });
  } catch {
    // The scheduler reads a few forms that have no wording.
    return cron;
  }
}

export function Cadence({ schedule: { cron, every, timezone } }: { schedule: ScheduleView }): ReactNode {
  if (cron === null) return `Every ${every}`;
  return (
    <>
      {inWords(cron)}
      <span className="hint">
        <code>{cron}</code> · {timezone}
      </span>
    </>
  );
}

export function NextTick({ schedule: { paused, nextTick } }: { schedule: ScheduleView }): ReactNode {
  if (paused) return <StateBadge state="paused" />;
  return (
    <>
      <RelativeTime time={nextTick} />
      {nextTick && <span className="hint">{shortTime(nextTick)}</span>}
    </>
  );
}
