import { useEffect, useState } from "react";
import type { ServerEvent } from "../../api/index.js";
import { cache, refresh } from "./cache.js";
import { graphQuery, isGoing } from "./queries.js";

const RECONNECT_MS = 2000;

function outdated(event: ServerEvent): string[][] {
  if (event.type === "graph")
    return [["graph"], ["lake"], ["oddities"], ["history"], ["plan"], ["reports"], ["schedules"], ["ingestion"]];
  if (event.type === "run")
    return [
      ["run", event.run.id],
      ["runs"],
      ...(isGoing(event.run) ? [] : [["history"], ["schedules"], ["ingestion"]]),
    ];
  return [["schedules"]];
}

function refreshEverything(): void {
  const topics = new Set(
    cache
      .getQueryCache()
      .getAll()
      .map(({ queryKey }) => String(queryKey[0])),
  );
  for (const topic of topics) if (topic !== "console") void refresh(topic);
}

/** Keeps the cache in step with the server, and tells whether the server can be heard. */
export function useLiveUpdates(): boolean {
  const [connected, setConnected] = useState(true);
  useEffect(() => {
    let source: EventSource | undefined;
    let timer: number | undefined;
    let missedEvents = false;

    function close(): void {
      source?.close();
      clearTimeout(timer);
    }

    function open(): void {
      close();
      // A browser has six connections for a host, which tabs in the background must not use up.
      if (document.hidden) {
        missedEvents = true;
        return;
      }
      let greeted = false;
      source = new EventSource("api/events");
      source.onmessage = ({ data }) => {
        const event = JSON.parse(data) as ServerEvent;
        if (greeted) {
          for (const topic of outdated(event)) void refresh(...topic);
          return;
        }
        greeted = true;
        setConnected(true);
        const seen = cache.getQueryData(graphQuery.queryKey)?.revision;
        if (missedEvents || event.type !== "graph" || event.revision !== seen) refreshEverything();
        else for (const topic of ["run", "runs"]) void refresh(topic);
      };
      source.onerror = () => {
        close();
        missedEvents = true;
        setConnected(false);
        // The stream cannot say that it was refused for want of a sign-in.
        void refresh("session");
        timer = window.setTimeout(open, RECONNECT_MS);
      };
    }

    open();
    document.addEventListener("visibilitychange", open);
    return () => {
      document.removeEventListener("visibilitychange", open);
      close();
    };
  }, []);
  return connected;
}
