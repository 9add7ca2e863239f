import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { AssetTotal } from "../../api/index.js";
import { Loaded } from "../components/feedback.js";
import { AssetName } from "../components/page.js";
import { type Column, Table } from "../components/table.js";
import { setUrlParams } from "../data/url-state.js";
import { duration } from "../format/time.js";
import { count } from "../format/values.js";
import { useIsNarrow } from "./narrow.js";
import { totalsQuery } from "./queries.js";

const ASSET: Column<AssetTotal> = {
  title: "Asset",
  cell: ({ asset }) => (
    <button
      type="button"
      className="step-name plain-link"
      title="Show its steps"
      onClick={() => setUrlParams({ of: asset, view: "slowest", steps: null }, { push: true })}
    >
      <span className="clip">
        <AssetName assetKey={asset} />
      </span>
    </button>
  ),
};
const STEPS: Column<AssetTotal> = { title: "Steps", width: 70, numeric: true, cell: ({ steps }) => count(steps) };
const TOTAL: Column<AssetTotal> = {
  title: "Total",
  width: 105,
  numeric: true,
  sort: "descending",
  cell: ({ durationMs }) => duration(durationMs),
};
const COLUMNS: readonly Column<AssetTotal>[] = [
  ASSET,
  STEPS,
  { title: "Failed", width: 100, numeric: true, cell: ({ failed }) => (failed > 0 ? count(failed) : "–") },
  { title: "Longest step", width: 130, numeric: true, cell: ({ longestMs }) => duration(longestMs) },
  TOTAL,
];

/** Steps run side by side, so the totals can come to more than the run took. */
export function AssetTotals({ id }: { id: string }): ReactNode {
  const columns = useIsNarrow() ? [ASSET, STEPS, TOTAL] : COLUMNS;
  return (
    <Loaded query={useQuery(totalsQuery(id))}>
      {({ assets }) => (
        <Table
          label="Steps by asset"
          columns={columns}
          rows={assets}
          keyOf={({ asset }) => asset}
          dense
          maxHeight="max(300px, 42vh)"
        />
      )}
    </Loaded>
  );
}
