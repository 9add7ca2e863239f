import "./pager.css";
import type { ReactNode } from "react";

interface Props {
  readonly labels: readonly [back: string, forward: string];
  /** Left out where there is no such page. */
  readonly onBack: (() => void) | undefined;
  readonly onForward: (() => void) | undefined;
  readonly children: ReactNode;
}

export function Pager({ labels: [back, forward], onBack, onForward, children }: Props): ReactNode {
  if (!onBack && !onForward) return null;
  return (
    <p className="row muted pager">
      <span role="status">{children}</span>
      <button type="button" className="button small push" disabled={!onBack} onClick={onBack}>
        {back}
      </button>
      <button type="button" className="button small" disabled={!onForward} onClick={onForward}>
        {forward}
      </button>
    </p>
  );
}
