import { MutationCache, QueryCache, QueryClient } from "@tanstack/react-query";
import { ApiError } from "./client.js";

function noticeSignOut(error: Error): void {
  if (error instanceof ApiError && error.status === 401) {
    void cache.invalidateQueries({ queryKey: ["session"] }, { cancelRefetch: false });
  }
}

/** Answers are kept until the server's events say that they changed. */
export const cache: QueryClient = new QueryClient({
  queryCache: new QueryCache({ onError: (error, { queryKey }) => queryKey[0] !== "session" && noticeSignOut(error) }),
  mutationCache: new MutationCache({ onError: noticeSignOut }),
  defaultOptions: {
    // A server on loopback is there even when the browser thinks itself offline.
    queries: { staleTime: Infinity, retry: false, networkMode: "always" },
    mutations: { networkMode: "always" },
  },
});

const PAUSE_MS = 200;
const askedAgain = new Map<string, boolean>();

/** Fetches again what is under a key. Calls that come meanwhile become one more fetch, so the last is never lost. */
export async function refresh(...queryKey: string[]): Promise<void> {
  const id = JSON.stringify(queryKey);
  const busy = askedAgain.has(id);
  askedAgain.set(id, true);
  if (busy) return;
  while (askedAgain.get(id)) {
    // An answer already on its way may be older than the change.
    await cache.refetchQueries({ queryKey, fetchStatus: "fetching" }, { cancelRefetch: false });
    askedAgain.set(id, false);
    await cache.invalidateQueries({ queryKey });
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
  askedAgain.delete(id);
}
