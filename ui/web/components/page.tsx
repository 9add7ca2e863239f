import { type ReactNode, useEffect } from "react";
import { Link } from "wouter";
import { useServedBranch } from "../data/queries.js";
import { assetUrl } from "../data/url-state.js";

export function useTitle(title: string): void {
  const branch = useServedBranch();
  useEffect(() => {
    document.title = `${branch ? `[${branch}] ` : ""}${title} · Medallion`;
  }, [title, branch]);
}

interface PageProps {
  readonly title: string;
  /** In place of the plain title. */
  readonly heading?: ReactNode;
  readonly parent?: readonly [label: string, href: string];
  readonly lead?: ReactNode;
  readonly actions?: ReactNode;
  readonly children: ReactNode;
}

export function Page({ title, heading, parent, lead, actions, children }: PageProps): ReactNode {
  useTitle(title);
  return (
    <div className="page">
      <div className="page-head">
        <div>
          {parent && (
            <Link href={parent[1]} className="page-parent">
              ← {parent[0]}
            </Link>
          )}
          <h1>{heading ?? title}</h1>
          {lead && <p className="lead">{lead}</p>}
        </div>
        <div className="row">{actions}</div>
      </div>
      {children}
    </div>
  );
}

export function Card(props: {
  title?: ReactNode;
  aside?: ReactNode;
  className?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <section className={`card ${props.className ?? ""}`}>
      {props.title && (
        <div className="card-head">
          <h2>{props.title}</h2>
          <div className="row muted">{props.aside}</div>
        </div>
      )}
      {props.children}
    </section>
  );
}

type Fact = readonly [name: string, value: ReactNode];

/** Names and values. A fact with no value is left out. */
export function Facts({ facts, className = "facts" }: { facts: readonly Fact[]; className?: string }): ReactNode {
  return (
    <dl className={className}>
      {facts
        .filter(([, value]) => value || value === 0)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

export function AssetName({ assetKey }: { assetKey: string }): ReactNode {
  const dot = assetKey.indexOf(".") + 1;
  return (
    <span className="asset-name" title={assetKey}>
      <span className="medal" data-layer={assetKey.slice(0, dot - 1)} />
      <span className="muted">{assetKey.slice(0, dot)}</span>
      {assetKey.slice(dot)}
    </span>
  );
}

export function AssetLink({ assetKey }: { assetKey: string }): ReactNode {
  return (
    <Link href={assetUrl(assetKey)} className="plain-link">
      <AssetName assetKey={assetKey} />
    </Link>
  );
}

/** `share` is from 0 to 1; without it, the work is of unknown length. */
export function Progress({ share, label }: { share: number | undefined; label: string }): ReactNode {
  return <progress className="progress" value={share} aria-label={label} />;
}
