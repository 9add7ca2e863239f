import { useMutation, useQuery } from "@tanstack/react-query";
import { Play } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import type { CrossCheckStatus, CrossCheckView, Started } from "../../api/index.js";
import { standingOf } from "../components/cross-check-state.js";
import { Loaded } from "../components/feedback.js";
import { OperatorButton } from "../components/operator-button.js";
import { AssetLink, Card } from "../components/page.js";
import { RowsTable } from "../components/rows-table.js";
import { StateBadge } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { RelativeTime } from "../components/time.js";
import { toastFailure } from "../components/toasts.js";
import { path, post } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { runUrl } from "../data/url-state.js";
import { plural, sentence } from "../format/values.js";

const COLUMNS: readonly Column<CrossCheckStatus>[] = [
  {
    title: "Check",
    wrap: true,
    cell: ({ name, message, failedRows }) => (
      <>
        <b>{name}</b>
        {message && failedRows === 0 && <span className="hint">{sentence(message)}</span>}
      </>
    ),
  },
  {
    title: "Reads",
    wrap: true,
    cell: ({ assets }) => (
      <span className="row wrap">
        {assets.map((key) => (
          <AssetLink key={key} assetKey={key} />
        ))}
      </span>
    ),
  },
  {
    title: "Verdict",
    width: 220,
    cell: (check) => {
      const [state, text] = standingOf(check);
      return <StateBadge state={state}>{text}</StateBadge>;
    },
  },
  {
    title: "Last run",
    width: 140,
    cell: ({ run, checkedAt }) =>
      run &&
      checkedAt && (
        <Link href={runUrl(run)}>
          <RelativeTime time={checkedAt} />
        </Link>
      ),
  },
];

function FailedRows({ name }: { name: string }): ReactNode {
  const query = useQuery(answerTo<CrossCheckView>(path`cross-check?name=${name}`, "lake"));
  const title = `Rows that failed "${name}"`;
  const kept = query.data?.rows;
  return (
    <Card title={title} aside={kept && `${kept.truncated ? "Only the first " : ""}${plural(kept.rows.length, "row")}`}>
      <Loaded query={query}>
        {({ description, sql, rows }) => (
          <>
            <div className="card-note">
              {description && <p>{description}</p>}
              <code className="hint">{sql}</code>
            </div>
            <RowsTable label={title} data={rows} maxHeight="360px" />
          </>
        )}
      </Loaded>
    </Card>
  );
}

/** A check can be due while all its assets are current, as after a restore, and then no plan has a step to offer. */
function RunButton({ due }: { due: readonly CrossCheckStatus[] }): ReactNode {
  const [, navigate] = useLocation();
  const start = useMutation({
    mutationFn: () => post<Started>("runs", { select: [...new Set(due.flatMap(({ assets }) => assets))] }),
    onSuccess: ({ id }) => navigate(runUrl(id)),
    onError: toastFailure,
  });
  return (
    <OperatorButton icon={Play} className="small" busy={start.isPending} onClick={() => start.mutate()}>
      Materialize their tables and check
    </OperatorButton>
  );
}

export function CrossCheckCards({ checks }: { checks: readonly CrossCheckStatus[] }): ReactNode {
  const due = checks.filter(({ state }) => state !== "current");
  return (
    <>
      <Card title="Checks across tables" aside={due.length > 0 && <RunButton due={due} />}>
        <Table label="Checks across tables" columns={COLUMNS} rows={checks} minWidth={900} />
      </Card>
      {checks.map(({ name, failedRows }) => failedRows > 0 && <FailedRows key={name} name={name} />)}
    </>
  );
}
