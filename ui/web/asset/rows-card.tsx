import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Rows3 } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { AssetView, Rows } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { Card } from "../components/page.js";
import { RowsTable } from "../components/rows-table.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { setUrlParams, sqlUrl, useUrlParams, useUrlText } from "../data/url-state.js";
import { plural } from "../format/values.js";

const ROWS_FETCHED = 200;

const REASON = "_failed_checks";

function withReasonFirst(data: Rows): Rows {
  const place = data.columns.findIndex(({ name }) => name === REASON);
  if (place < 0) return data;
  const moved = <T,>(items: readonly T[]): T[] => [items[place] as T, ...items.toSpliced(place, 1)];
  return { ...data, columns: moved(data.columns), rows: data.rows.map(moved) };
}

/** It offers the checks that quarantine, and the other reasons of the rows at hand, such as `invalid:amount`. */
function CheckFilter({ asset, data, check }: { asset: AssetView; data: Rows | undefined; check: string }): ReactNode {
  const declared = asset.checks.filter(({ otherwise }) => otherwise === "quarantine").map(({ name }) => name);
  const seen = data?.rows.flatMap(([reasons]) => (Array.isArray(reasons) ? reasons.map(String) : [])) ?? [];
  return (
    <select
      aria-label="Failed check"
      value={check}
      onChange={({ target }) => setUrlParams({ check: target.value || null })}
    >
      <option value="">Any check</option>
      {[...new Set([...declared, ...seen, check])].filter(Boolean).map((name) => (
        <option key={name} value={name}>
          {name}
        </option>
      ))}
    </select>
  );
}

/** The first rows of an asset, or of its quarantine. They are fetched again only when the table has a new version. */
export function RowsCard({ asset, of }: { asset: AssetView; of: "preview" | "quarantine" }): ReactNode {
  const { key, version } = asset.status;
  const [text, setText] = useUrlText("partition");
  const params = useUrlParams();
  const partition = params.get("partition");
  const check = (of === "quarantine" && params.get("check")) || "";
  const route =
    path`assets/${key}/${of}?limit=${ROWS_FETCHED}` +
    (partition ? path`&partition=${partition}` : "") +
    (check ? path`&check=${check}` : "");
  const query = useQuery({
    ...answerTo<Rows>(route, "rows", String(version)),
    enabled: version !== null,
    select: withReasonFirst,
    placeholderData: keepPreviousData,
  });
  if (version === null) {
    return (
      <Card>
        <Empty icon={Rows3} title="It has not been built yet">
          Materialize it to see its rows.
        </Empty>
      </Card>
    );
  }
  const [title, table] = of === "preview" ? ["Rows", key] : ["Quarantined rows", `quarantine.${key.replace(".", "_")}`];
  const aside = (
    <>
      {query.data && `${query.data.truncated ? "The first " : ""}${plural(query.data.rows.length, "row")}`}
      {of === "quarantine" && <CheckFilter asset={asset} data={query.data} check={check} />}
      {asset.partitioning && (
        <input
          aria-label="Partition"
          placeholder="Any partition"
          size={14}
          value={text}
          onChange={({ target }) => setText(target.value)}
        />
      )}
      <Link href={sqlUrl(`select *\nfrom ${table}\nlimit 1000`)} className="button">
        Open in SQL
      </Link>
    </>
  );
  return (
    <Card title={title} aside={aside}>
      <Loaded query={query}>
        {(data) => <RowsTable label={`${title} of ${key}`} data={data} maxHeight="max(360px, 100vh - 420px)" />}
      </Loaded>
    </Card>
  );
}
