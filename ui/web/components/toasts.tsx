import { X } from "lucide-react";
import { type ReactNode, useSyncExternalStore } from "react";
import { StateIcon } from "./state.js";

interface Toast {
  readonly message: string;
  readonly failed: boolean;
}

const SHOWN_MS = 8000;
const listeners = new Set<() => void>();
let current: Toast | null = null;

function show(next: Toast | null): void {
  current = next;
  for (const listener of listeners) listener();
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function toast(message: string): void {
  const own = { message, failed: false };
  show(own);
  setTimeout(() => current === own && show(null), SHOWN_MS);
}

/** It stays until it is dismissed. */
export function toastFailure({ message }: Error): void {
  show({ message, failed: true });
}

export function Toasts(): ReactNode {
  const shown = useSyncExternalStore(subscribe, () => current);
  return (
    <div className="toasts" role="status">
      {shown && (
        <div className="toast">
          <StateIcon state={shown.failed ? "failed" : "succeeded"} size={16} alone />
          <span>{shown.message}</span>
          <button type="button" className="button quiet square" aria-label="Dismiss" onClick={() => show(null)}>
            <X size={14} />
          </button>
        </div>
      )}
    </div>
  );
}
