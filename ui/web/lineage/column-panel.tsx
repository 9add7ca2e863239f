import { useQuery } from "@tanstack/react-query";
import { ArrowLeft } from "lucide-react";
import type { ReactNode } from "react";
import {
  type Direction,
  givesValue,
  isBare,
  NOTHING_THERE,
  type OutlineLine,
  outline,
  TITLES,
} from "../../../runtime/api/browser.js";
import type { AssetView, ColumnLineage } from "../../api/index.js";
import { Loaded } from "../components/feedback.js";
import { AssetName } from "../components/page.js";
import { sentence } from "../format/values.js";
import { choose } from "./choice.js";
import { columnLineageQuery } from "./column-trail.js";

const DEEPEST_INDENT = 8;

export function ColumnList({ asset }: { asset: AssetView }): ReactNode {
  return (
    <div className="column-list">
      {asset.columns.map(({ name, type }) => (
        <button
          key={name}
          type="button"
          className="column-chip clip"
          title={type}
          onClick={() => choose(asset.node.key, name)}
        >
          {name}
        </button>
      ))}
    </div>
  );
}

const Unknown = ({ reasons }: { reasons: readonly string[] }): ReactNode =>
  reasons.map((reason) => (
    <p key={reason} className="ink" data-tone="warn">
      Unknown: {reason}
    </p>
  ));

function Line({ line, level }: { line: OutlineLine; level: number }): ReactNode {
  const { asset, column, roles, unknown } = line;
  return (
    <li style={{ marginLeft: 12 * Math.min(level - 1, DEEPEST_INDENT) }}>
      <div className="trail-line">
        {column === null && <span className="muted">The rows of</span>}
        <AssetName assetKey={asset} />
        {column !== null && (
          <button
            type="button"
            className="column-chip clip"
            data-lit={roles.some(givesValue) || undefined}
            title={`Trace ${asset}.${column}`}
            onClick={() => choose(asset, column)}
          >
            {column}
          </button>
        )}
        <span className="muted">{roles.join(", ")}</span>
      </div>
      <Unknown reasons={unknown} />
    </li>
  );
}

function Side({ lineage, direction }: { lineage: ColumnLineage; direction: Direction }): ReactNode {
  const all = outline(lineage, direction);
  const [own, ...lines] = all;
  const firstOfRows = lines.findIndex(({ depth }) => depth === 0);
  return (
    <section aria-label={TITLES[direction]}>
      <h3>{TITLES[direction]}</h3>
      <Unknown reasons={own?.unknown ?? []} />
      {isBare(all, direction) && <p className="muted">{sentence(NOTHING_THERE[direction])}</p>}
      {lines.length > 0 && (
        <ul className="trail">
          {lines.map((line, index) => (
            // biome-ignore lint/suspicious/noArrayIndexKey: a column may come up more than once
            <Line key={index} line={line} level={line.depth + Number(firstOfRows >= 0 && index >= firstOfRows)} />
          ))}
        </ul>
      )}
    </section>
  );
}

/** The same trees as `medallion lineage` prints. */
export function ColumnPanel({ asset, column }: { asset: AssetView; column: string }): ReactNode {
  const { key } = asset.node;
  const declared = asset.columns.find(({ name }) => name === column);
  return (
    <>
      <section>
        <div className="row wrap">
          <code className="chosen-column">{column}</code>
          <code className="muted">{declared?.type}</code>
          <button type="button" className="button small push" onClick={() => choose(key)}>
            <ArrowLeft size={13} />
            All columns
          </button>
        </div>
        {declared?.description && <p className="muted">{declared.description}</p>}
      </section>
      <Loaded query={useQuery(columnLineageQuery(key, column))}>
        {(lineage) => (
          <>
            <Side lineage={lineage} direction="upstream" />
            <Side lineage={lineage} direction="downstream" />
          </>
        )}
      </Loaded>
    </>
  );
}
