import { useQuery } from "@tanstack/react-query";
import { ShieldCheck } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { AssetView, ChecksView, CheckView } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { Card } from "../components/page.js";
import { type State, StateBadge, StateIcon, toneOf } from "../components/state.js";
import { type Column, Table } from "../components/table.js";
import { path } from "../data/client.js";
import { answerTo, graphQuery } from "../data/queries.js";
import { runUrl } from "../data/url-state.js";
import { shortTime } from "../format/time.js";
import { plural, sentence } from "../format/values.js";
import { CrossCheckCards } from "./cross-check-cards.js";
import { FailedRowsCard } from "./failed-rows-card.js";
import { RowsCard } from "./rows-card.js";

/** A check's results in one run, over all the partitions that it built. */
interface Audit {
  readonly run: string;
  readonly at: string;
  readonly state: State;
  readonly text: string;
}

type History = CheckView & { readonly audits: readonly Audit[] };

const RUNS_SHOWN = 12;
const PARTITIONS_SHOWN = 3;
const CONSEQUENCES = { fail: "failed", warn: "flagged", quarantine: "quarantined" } as const;

function historyOf(check: CheckView, { results }: ChecksView): History {
  const own = results.filter(({ name }) => name === check.name);
  const audits = [...Map.groupBy(own, ({ run }) => run)].map(([run, found]): Audit => {
    const failed = found.filter(({ passed }) => !passed);
    const rows = failed.reduce((sum, { failedRows }) => sum + failedRows, 0);
    const otherwise = failed[0]?.otherwise;
    const state = otherwise === undefined ? "passed" : otherwise === "fail" ? "failed" : "flagged";
    return {
      run,
      at: found[0]?.at ?? "",
      state,
      text: otherwise ? `${plural(rows, "row")} ${CONSEQUENCES[otherwise]}` : "Passed",
    };
  });
  return { ...check, audits };
}

/** The failures of each check's last run, in its first few partitions. */
function lastFailures({ results }: ChecksView): ChecksView["results"] {
  return [...Map.groupBy(results, ({ name }) => name).values()].flatMap((own) =>
    own.filter(({ run, passed }) => !passed && run === own[0]?.run).slice(0, PARTITIONS_SHOWN),
  );
}

function AuditMark({ audit: { run, at, state, text } }: { audit: Audit }): ReactNode {
  const label = `${shortTime(at)}: ${text}`;
  return (
    <Link href={runUrl(run)} className="cell audit" data-tone={toneOf(state)} title={label} aria-label={label}>
      <StateIcon state={state} size={13} />
    </Link>
  );
}

const COLUMNS: readonly Column<History>[] = [
  {
    title: "Check",
    wrap: true,
    cell: ({ name, rule }) => (
      <>
        <b>{name}</b>
        <code className="hint">{rule}</code>
      </>
    ),
  },
  { title: "Otherwise", width: 120, cell: ({ otherwise }) => sentence(otherwise) },
  {
    title: "In the last run",
    width: 220,
    cell: ({ audits: [last] }) =>
      last ? <StateBadge state={last.state}>{last.text}</StateBadge> : <span className="muted">Not run yet</span>,
  },
  {
    title: "Over time, newest last",
    width: 32 + RUNS_SHOWN * 26,
    cell: ({ audits }) => (
      <span className="audits">
        {audits
          .slice(0, RUNS_SHOWN)
          .reverse()
          .map((audit) => (
            <AuditMark key={audit.run} audit={audit} />
          ))}
      </span>
    ),
  },
];

export function ChecksTab({ asset }: { asset: AssetView }): ReactNode {
  const query = useQuery(answerTo<ChecksView>(path`assets/${asset.node.key}/checks`, "history"));
  const across = useQuery(graphQuery).data?.checks?.filter(({ assets }) => assets.includes(asset.node.key)) ?? [];
  return (
    <>
      {(asset.checks.length > 0 || across.length === 0) && (
        <Card>
          {asset.checks.length === 0 ? (
            <Empty icon={ShieldCheck} title="It has no checks">
              Add <code>checks</code> to its definition. Rows that fail one can stop the step, warn, or go to
              quarantine.
            </Empty>
          ) : (
            <Loaded query={query}>
              {(view) => (
                <Table
                  label="Checks"
                  columns={COLUMNS}
                  rows={asset.checks.map((check) => historyOf(check, view))}
                  minWidth={900}
                />
              )}
            </Loaded>
          )}
        </Card>
      )}
      {query.data &&
        lastFailures(query.data).map((result) => (
          <FailedRowsCard key={`${result.name} ${result.partition}`} assetKey={asset.node.key} result={result} />
        ))}
      {across.length > 0 && <CrossCheckCards checks={across} />}
      {asset.node.quarantined > 0 && <RowsCard asset={asset} of="quarantine" />}
    </>
  );
}
