import { type ReactNode, useEffect, useEffectEvent } from "react";
import { Dialog } from "../components/dialog.js";
import { Facts } from "../components/page.js";

/** A single key, which counts only outside fields and dialogs. */
export function useShortcut(key: string, action: () => void): void {
  const onKey = useEffectEvent((event: KeyboardEvent) => {
    if (event.key !== key || event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
    if ((event.target as Element).closest("input, textarea, select, dialog, [data-editor]")) return;
    event.preventDefault();
    action();
  });
  useEffect(() => {
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);
}

const KEYS = [
  ["m", "Show the plan for what is stale"],
  ["/", "Search the graph"],
  ["← ↑ ↓ →", "Move between assets, or between partitions"],
  ["Shift + arrows", "Choose a range of partitions"],
  ["Ctrl + Enter", "Run the query"],
  ["Esc", "Close a panel or a dialog"],
  ["?", "Show this list"],
] as const;

export function ShortcutList({ onClose }: { onClose: () => void }): ReactNode {
  return (
    <Dialog title="Keyboard shortcuts" onClose={onClose}>
      <div className="dialog-body">
        <Facts className="facts shortcuts" facts={KEYS.map(([keys, does]) => [does, <kbd key={keys}>{keys}</kbd>])} />
      </div>
    </Dialog>
  );
}
