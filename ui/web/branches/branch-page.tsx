import { keepPreviousData, useMutation, useQuery } from "@tanstack/react-query";
import { GitBranch, Play, Undo2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import { warningsOn } from "../../../runtime/api/browser.js";
import type { Branch, BranchDiff, Promotion, Started } from "../../api/index.js";
import { Callout, Empty, Loaded } from "../components/feedback.js";
import { OperatorButton } from "../components/operator-button.js";
import { Card, Page } from "../components/page.js";
import { RelativeTime } from "../components/time.js";
import { toast, toastFailure } from "../components/toasts.js";
import { refresh } from "../data/cache.js";
import { path, post, send } from "../data/client.js";
import { useServedBranch } from "../data/queries.js";
import { BranchDiffCard } from "../diff/branch-diff-card.js";
import { BranchActions, DropDialog } from "./dialogs.js";
import { Standing } from "./promotion.js";
import { branchesQuery, promotionQuery } from "./queries.js";

/** A run takes from main what has moved there, also when it has no step. */
function CatchUp(): ReactNode {
  const start = useMutation({
    mutationFn: () => post<Started>("runs"),
    onSuccess: () => {
      void refresh("lake", "branches");
      toast("The branch is catching up with main.");
    },
    onError: toastFailure,
  });
  return (
    <OperatorButton icon={Play} className="small branch-catch-up" busy={start.isPending} onClick={() => start.mutate()}>
      Catch up with main
    </OperatorButton>
  );
}

function Changes({ branch, promotion }: { branch: Branch; promotion: Promotion | undefined }): ReactNode {
  const { name } = branch;
  const [discarding, discard] = useState<string>();
  const route = path`branches/${name}/diff`;
  // A diff reads every row, so it is asked for again only when one of its sides has changed.
  const query = useQuery({
    queryKey: ["console", route, branch, promotion?.moved.filter(({ kind }) => kind === "main")],
    queryFn: ({ signal }) => send<BranchDiff>("GET", route, undefined, signal),
    placeholderData: keepPreviousData,
    gcTime: 0,
  });
  return (
    <Loaded query={query}>
      {(diff) => (
        <>
          {warningsOn(diff, (text) => text).map((warning) => (
            <Callout key={warning} tone="warn" title={warning} />
          ))}
          {diff.assets.map((each) => (
            <BranchDiffCard
              key={each.asset}
              branch={name}
              diff={each}
              action={
                <OperatorButton icon={Undo2} className="quiet small" onClick={() => discard(each.asset)}>
                  Discard…
                </OperatorButton>
              }
            />
          ))}
          {diff.assets.length > 0 && (
            <p className="hint">
              For a pull request:{" "}
              <a href={`api/${route}/markdown`} download="data-changes.md">
                download this as Markdown
              </a>
              .
            </p>
          )}
          {discarding && <DropDialog name={name} table={discarding} onClose={() => discard(undefined)} />}
        </>
      )}
    </Loaded>
  );
}

function Found({ branch }: { branch: Branch }): ReactNode {
  const promotion = useQuery(promotionQuery(branch.name));
  const isServed = useServedBranch() === branch.name;
  return (
    <>
      <Loaded query={promotion}>
        {(found) => (
          <Standing promotion={found}>
            {isServed && found.moved.some(({ kind }) => kind === "inputs" || kind === "main") && <CatchUp />}
          </Standing>
        )}
      </Loaded>
      {!promotion.isPending && <Changes branch={branch} promotion={promotion.data} />}
    </>
  );
}

export default function BranchPage({ name }: { name: string }): ReactNode {
  const query = useQuery(branchesQuery);
  const branch = query.data?.branches.find((each) => each.name === name);
  const lead = branch?.builtAt && (
    <>
      Last built <RelativeTime time={branch.builtAt} />. Its rows are compared with main's.
    </>
  );
  return (
    <Page title={name} parent={["Branches", "/branches"]} lead={lead} actions={branch && <BranchActions name={name} />}>
      <Loaded query={query}>
        {() =>
          branch ? (
            <Found branch={branch} />
          ) : (
            <Card>
              <Empty icon={GitBranch} title="Nothing has run on this branch">
                Its first run creates it. Until then it is the same as main.
              </Empty>
            </Card>
          )
        }
      </Loaded>
    </Page>
  );
}
