import type { UseQueryResult } from "@tanstack/react-query";
import { CircleX, Info, type LucideIcon, SearchX, TriangleAlert, Unplug } from "lucide-react";
import type { ReactNode } from "react";
import { ApiError } from "../data/client.js";
import { type Diagnosis, DiagnosisText } from "./diagnosis.js";
import type { Tone } from "./state.js";

interface EmptyProps {
  readonly icon: LucideIcon;
  readonly title: string;
  /** It is all that the page shows, so its title is the page's heading. */
  readonly whole?: boolean | undefined;
  readonly children?: ReactNode;
  readonly action?: ReactNode;
}

export function Empty(props: EmptyProps): ReactNode {
  const Title = props.whole ? "h1" : "p";
  return (
    <div className="empty">
      <span className="empty-icon">
        <props.icon size={22} />
      </span>
      <Title className="empty-title">{props.title}</Title>
      {props.children && <p className="empty-text">{props.children}</p>}
      {props.action}
    </div>
  );
}

export function Loading(): ReactNode {
  return (
    <div className="loading" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
      <span />
    </div>
  );
}

export function Callout({ tone, title, children }: { tone: Tone; title?: ReactNode; children?: ReactNode }): ReactNode {
  const Icon = tone === "bad" ? CircleX : tone === "warn" ? TriangleAlert : Info;
  return (
    <div className="callout" data-tone={tone} role={tone === "bad" ? "alert" : undefined}>
      <Icon size={16} className="state-icon" />
      <div>
        {title && <p className="callout-title">{title}</p>}
        {children}
      </div>
    </div>
  );
}

export function ProblemNote(props: {
  problem: { readonly code?: string; readonly message: string } & Diagnosis;
  title?: ReactNode;
  children?: ReactNode;
}): ReactNode {
  return (
    <Callout tone="bad" title={props.title}>
      <p className="problem">
        {props.problem.code && <code className="problem-code">{props.problem.code}</code>}
        {props.problem.message}
      </p>
      <DiagnosisText {...props.problem} />
      {props.children}
    </Callout>
  );
}

/** Shows an answer once it is there. The last good one stays if fetching it again fails, unless it is gone. */
export function Loaded<Data>(props: {
  query: UseQueryResult<Data>;
  whole?: boolean;
  children: (data: Data) => ReactNode;
}): ReactNode {
  const { data, error, refetch } = props.query;
  const gone = error instanceof ApiError && error.status === 404;
  if (data !== undefined && !gone) return props.children(data);
  if (!error) return <Loading />;
  const retry = (
    <button type="button" className="button" onClick={() => refetch()}>
      Try again
    </button>
  );
  return (
    <div role="alert">
      <Empty
        whole={props.whole}
        icon={gone ? SearchX : Unplug}
        title={gone ? "Not found" : "This could not be loaded"}
        action={!gone && retry}
      >
        {error.message}
      </Empty>
    </div>
  );
}
