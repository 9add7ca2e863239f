import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { ChecksView, Rows } from "../../api/index.js";
import { Loaded } from "../components/feedback.js";
import { Card } from "../components/page.js";
import { RowsTable } from "../components/rows-table.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { plural } from "../format/values.js";

type Result = Pick<ChecksView["results"][number], "run" | "partition" | "name">;

/** The rows that failed a check in one step. It shows nothing where none were kept, as for a check that only counts. */
export function FailedRowsCard({ assetKey, result }: { assetKey: string; result: Result }): ReactNode {
  const { run, partition, name } = result;
  const route =
    path`assets/${assetKey}/failed-rows?run=${run}&check=${name}` + (partition ? path`&partition=${partition}` : "");
  const query = useQuery(answerTo<Rows>(route, "rows"));
  if (query.isPending || query.data?.columns.length === 0) return null;
  const title = `Rows that failed "${name}"${partition ? ` in ${partition}` : ""}`;
  const { data } = query;
  return (
    <Card title={title} aside={data && `${data.truncated ? "Only the first " : ""}${plural(data.rows.length, "row")}`}>
      <Loaded query={query}>{(rows) => <RowsTable label={title} data={rows} maxHeight="360px" />}</Loaded>
    </Card>
  );
}
