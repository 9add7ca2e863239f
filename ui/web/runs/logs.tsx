import { useQuery } from "@tanstack/react-query";
import { useVirtualizer } from "@tanstack/react-virtual";
import { ScrollText } from "lucide-react";
import { type ReactNode, useEffect, useMemo, useRef } from "react";
import type { LogsView, StepView } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { Card } from "../components/page.js";
import { Segments } from "../components/segments.js";
import { get, path } from "../data/client.js";
import { useUrlParams, useUrlText } from "../data/url-state.js";
import { clockTime, fullTime } from "../format/time.js";
import { stepName } from "./wording.js";

type Line = LogsView["lines"][number];

/** The server cuts an answer short only far above this. */
const FEW_LINES = 500;

const TONES: Partial<Record<Line["level"], string>> = { warn: "warn", error: "bad" };

/** Each fetch asks only for the lines after those that it has, until there are no more. */
function useLogs(id: string) {
  return useQuery({
    queryKey: ["run", id, "logs"],
    structuralSharing: false,
    queryFn: async ({ client, queryKey }): Promise<LogsView> => {
      let known = client.getQueryData<LogsView>(queryKey);
      for (;;) {
        const { lines, last } = await get<LogsView>(
          path`runs/${id}/logs` + (known?.lines.length ? `?after=${known.last}` : ""),
        );
        if (lines.length === 0) return known ?? { lines, last };
        known = { lines: (known?.lines ?? []).concat(lines), last };
        if (lines.length < FEW_LINES) return known;
      }
    },
  });
}

/** Follows the end of the log, unless the reader has scrolled up. */
function Lines({ lines }: { lines: readonly Line[] }): ReactNode {
  const scroller = useRef<HTMLDivElement>(null);
  const following = useRef(true);
  const lastTop = useRef(0);
  const windowed = useVirtualizer({
    count: lines.length,
    getScrollElement: () => scroller.current,
    getItemKey: (index) => lines[index]?.sequence ?? index,
    estimateSize: () => 23,
    overscan: 20,
  });
  const height = windowed.getTotalSize();
  useEffect(() => {
    if (following.current) scroller.current?.scrollTo({ top: height });
  }, [height]);
  return (
    <div
      ref={scroller}
      className="log"
      role="log"
      aria-label="Log"
      aria-live="off"
      // biome-ignore lint/a11y/noNoninteractiveTabindex: what scrolls has to be within the keyboard's reach
      tabIndex={0}
      onScroll={({ currentTarget: { scrollTop, scrollHeight, clientHeight } }) => {
        if (scrollHeight - scrollTop - clientHeight < 30) following.current = true;
        else if (scrollTop < lastTop.current) following.current = false;
        lastTop.current = scrollTop;
      }}
    >
      <div style={{ height }}>
        {windowed.getVirtualItems().map(({ index, key, start }) => {
          const line = lines[index] as Line;
          return (
            <p
              key={key}
              ref={windowed.measureElement}
              data-index={index}
              data-tone={TONES[line.level]}
              style={{ top: start }}
            >
              <time dateTime={line.time} title={fullTime(line.time)}>
                {clockTime(line.time)}
              </time>
              <span className="log-level">{line.level}</span>
              <span className="clip muted" title={stepName(line)}>
                {stepName(line)}
              </span>
              <span className="log-message">{line.message}</span>
            </p>
          );
        })}
      </div>
    </div>
  );
}

export function Logs({ id, step }: { id: string; step: StepView | undefined }): ReactNode {
  const query = useLogs(id);
  const [search, setSearch] = useUrlText("find");
  const onlyProblems = useUrlParams().get("level") === "problems";
  const only = step && stepName(step);
  const lines = useMemo(() => {
    const wanted = search.toLowerCase();
    return (query.data?.lines ?? []).filter(
      (line) =>
        (only === undefined || stepName(line) === only) &&
        (!onlyProblems || line.level in TONES) &&
        line.message.toLowerCase().includes(wanted),
    );
  }, [query.data, only, onlyProblems, search]);
  const aside = (
    <>
      <Segments param="level" label="Which lines" choices={{ all: "All", problems: "Warnings and errors" }} />
      <input
        aria-label="Find in the log"
        placeholder="Find in the log"
        value={search}
        onChange={({ target }) => setSearch(target.value)}
      />
    </>
  );
  return (
    <Card title={step ? "Log of this step" : "Log"} aside={aside}>
      <Loaded query={query}>
        {(all) =>
          lines.length > 0 ? (
            <Lines lines={lines} />
          ) : (
            <Empty icon={ScrollText} title={all.lines.length > 0 ? "No line matches" : "Nothing has been logged"} />
          )
        }
      </Loaded>
    </Card>
  );
}
