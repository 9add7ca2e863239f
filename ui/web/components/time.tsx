import { type ReactNode, useEffect, useReducer } from "react";
import { fullTime, relative } from "../format/time.js";

/** The present time. The component is drawn again at each interval; null stops that. */
export function useNow(everyMs: number | null): number {
  const [, tick] = useReducer((ticks: number) => ticks + 1, 0);
  useEffect(() => {
    if (everyMs === null) return;
    const timer = setInterval(tick, everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
  return Date.now();
}

interface Props {
  readonly time: string | null;
  readonly otherwise?: string;
  /** As `5m ago`. */
  readonly brief?: boolean;
}

export function RelativeTime({ time, otherwise = "never", brief }: Props): ReactNode {
  const now = useNow(20_000);
  if (time === null) return <span className="muted">{otherwise}</span>;
  return (
    <time dateTime={time} title={fullTime(time)}>
      {brief ? relative(time, now).replace(/(\d) (\w)\w*/, "$1$2") : relative(time, now)}
    </time>
  );
}
