import { useSyncExternalStore } from "react";

const NARROW = matchMedia("(width < 700px)");

function subscribe(changed: () => void): () => void {
  NARROW.addEventListener("change", changed);
  return () => NARROW.removeEventListener("change", changed);
}

/** Whether the screen is a phone's, where a table has room for only a few columns. */
export const useIsNarrow = (): boolean => useSyncExternalStore(subscribe, () => NARROW.matches);
