import { Columns3 } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { AssetView, ColumnView } from "../../api/index.js";
import { Empty } from "../components/feedback.js";
import { AssetLink, Card, Facts } from "../components/page.js";
import { type Column, Table } from "../components/table.js";
import { columnUrl, lineageUrl } from "../data/url-state.js";
import { plural, sentence } from "../format/values.js";
import { countsRows, Trace } from "./standing.js";

const BODIES = {
  sql: "A SQL query",
  run: "A function",
  from: "A connector",
  external: "Another writer's table",
} as const;
const MOST_LINKED = 30;

const dictionaryOf = (assetKey: string): readonly Column<ColumnView>[] => [
  {
    title: "Name",
    width: "28%",
    wrap: true,
    cell: ({ name }) => (
      <Link href={columnUrl(assetKey, name)} className="plain-link" title="Trace it in the graph">
        <code className="column-name">{name}</code>
      </Link>
    ),
  },
  {
    title: "Type",
    width: 200,
    wrap: true,
    cell: ({ type, nullable }) => (
      <>
        <code className="muted">{type}</code> {nullable && <span className="tag">nullable</span>}
      </>
    ),
  },
  { title: "Description", wrap: true, cell: ({ description }) => description ?? <span className="muted">–</span> },
];

function Relatives({ title, keys }: { title: string; keys: readonly string[] }): ReactNode {
  if (keys.length === 0) return null;
  return (
    <div className="stack tight">
      <h3 className="hint">{title}</h3>
      {keys.slice(0, MOST_LINKED).map((key) => (
        <AssetLink key={key} assetKey={key} />
      ))}
      {keys.length > MOST_LINKED && <p className="muted">And {plural(keys.length - MOST_LINKED, "more asset")}.</p>}
    </div>
  );
}

export function OverviewTab({ asset }: { asset: AssetView }): ReactNode {
  const { node, partitioning, tags, params } = asset;
  const tagLinks = tags.map((tag) => (
    <Link key={tag} href={lineageUrl(`tag:${tag}`)} className="tag">
      {tag}
    </Link>
  ));
  return (
    <div className="with-side">
      <div className="stack">
        {asset.trace.length > 0 && (
          <Card title={`Why it is ${node.state}`}>
            <div className="padded">
              <Trace trace={asset.trace} />
            </div>
          </Card>
        )}
        <Card title="Columns" aside={plural(asset.columns.length, "column")}>
          {asset.columns.length > 0 ? (
            <Table
              label="Data dictionary"
              columns={dictionaryOf(node.key)}
              rows={asset.columns}
              dense
              maxHeight="none"
            />
          ) : (
            <Empty
              icon={Columns3}
              title={countsRows(node) ? "No columns are known yet" : "It calls a function, and gives no rows"}
            />
          )}
        </Card>
      </div>
      <div className="stack">
        <Card title="Definition">
          <div className="padded">
            <Facts
              facts={[
                ["Group", node.group && <Link href={lineageUrl(`group:${node.group}`)}>{node.group}</Link>],
                ["Body", BODIES[node.kind]],
                ["Write mode", node.layer !== "output" && sentence(asset.write)],
                ["Writes to", asset.destination && <code>{asset.destination}</code>],
                ["Partitions", partitioning && `${partitioning.kind}, in the column ${partitioning.column}`],
                ["Freshness", asset.freshnessRule && sentence(asset.freshnessRule)],
                ["Owner", asset.owner],
                ["Tags", tags.length > 0 && <span className="row wrap">{tagLinks}</span>],
                ["File", asset.file && <code>{asset.file}</code>],
              ]}
            />
          </div>
        </Card>
        <Card title="Runs">
          <p className="padded row wrap">
            <Link href={`/runs?${new URLSearchParams({ asset: node.key })}`}>All its runs</Link>
            <Link href={`/runs?${new URLSearchParams({ asset: node.key, show: "failed" })}`}>Those that failed</Link>
          </p>
        </Card>
        {node.deps.length + asset.dependants.length > 0 && (
          <Card title="Lineage">
            <div className="padded stack">
              <Relatives title="Reads" keys={node.deps} />
              <Relatives title="Is read by" keys={asset.dependants} />
            </div>
          </Card>
        )}
        {params.length > 0 && (
          <Card title="Parameters">
            <ul className="padded stack tight">
              {params.map(({ name, value, description }) => (
                <li key={name}>
                  <code>
                    <b>{name}</b> = {value ?? "not set"}
                  </code>
                  <span className="hint">{description}</span>
                </li>
              ))}
            </ul>
          </Card>
        )}
      </div>
    </div>
  );
}
