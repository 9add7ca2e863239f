import { useQuery } from "@tanstack/react-query";
import { GitBranch } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Branch } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { AssetName, Card, Page } from "../components/page.js";
import { type Column, Table } from "../components/table.js";
import { RelativeTime } from "../components/time.js";
import { useServedBranch } from "../data/queries.js";
import { branchUrl } from "../data/url-state.js";
import { BranchActions } from "./dialogs.js";
import { branchesQuery } from "./queries.js";

const MOST_ASSETS_NAMED = 6;

function Name({ name }: { name: string }): ReactNode {
  const served = useServedBranch();
  return (
    <>
      <Link href={branchUrl(name)}>{name}</Link>
      {name === served && <span className="hint">Served here</span>}
    </>
  );
}

function Changes({ branch: { changed, built, problem } }: { branch: Branch }): ReactNode {
  if (problem)
    return (
      <span className="ink" data-tone="bad">
        {problem}
      </span>
    );
  if (changed.length === 0)
    return <span className="muted">{built.length > 0 ? "The same rows as main" : "Nothing"}</span>;
  const more = changed.length - MOST_ASSETS_NAMED;
  return (
    <span className="branch-assets">
      {changed.slice(0, MOST_ASSETS_NAMED).map((key) => (
        <AssetName key={key} assetKey={key} />
      ))}
      {more > 0 && <span className="muted">and {more} more</span>}
    </span>
  );
}

const COLUMNS: readonly Column<Branch>[] = [
  { title: "Branch", width: 260, wrap: true, cell: ({ name }) => <Name name={name} /> },
  { title: "Changed", wrap: true, cell: (branch) => <Changes branch={branch} /> },
  { title: "Created", width: 130, cell: ({ createdAt }) => <RelativeTime time={createdAt} otherwise="" /> },
  { title: "Last built", width: 130, cell: ({ builtAt }) => <RelativeTime time={builtAt} otherwise="" /> },
  {
    title: <span className="unseen">Controls</span>,
    width: 230,
    cell: ({ name }) => <BranchActions small name={name} />,
  },
];

export default function BranchesPage(): ReactNode {
  const query = useQuery(branchesQuery);
  const served = useServedBranch() ?? "main";
  return (
    <Page
      title="Branches"
      lead={`A branch builds what an edit makes stale, and reads the rest from main. The other pages show ${served}.`}
    >
      <Card>
        <Loaded query={query}>
          {({ branches }) =>
            branches.length === 0 ? (
              <Empty icon={GitBranch} title="No branches">
                Edit an asset, and run <code>medallion materialize --branch NAME</code> to see what that would change.
              </Empty>
            ) : (
              <Table label="Branches" columns={COLUMNS} rows={branches} keyOf={({ name }) => name} minWidth={1000} />
            )
          }
        </Loaded>
      </Card>
    </Page>
  );
}
