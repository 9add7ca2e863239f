import { LoaderCircle, Lock, type LucideIcon } from "lucide-react";
import type { ComponentProps, ReactNode } from "react";
import { useIsOperator } from "../data/queries.js";

export const VIEWER_NOTE = "You are signed in as a viewer. Only an operator can change things.";

interface Props extends ComponentProps<"button"> {
  readonly icon: LucideIcon;
  readonly busy?: boolean;
}

/** A button that changes something. A viewer sees it locked. */
export function OperatorButton({ icon, busy, className = "", disabled, title, children, ...rest }: Props): ReactNode {
  const allowed = useIsOperator();
  const Icon = !allowed ? Lock : busy ? LoaderCircle : icon;
  return (
    <button
      type="button"
      {...rest}
      className={`button ${className}`}
      disabled={!allowed || busy || disabled}
      title={allowed ? title : VIEWER_NOTE}
    >
      <Icon size={14} className={busy ? "spin" : undefined} />
      {children}
    </button>
  );
}
