import { useMutation, useQuery } from "@tanstack/react-query";
import { Info, Sparkles } from "lucide-react";
import type { ReactNode } from "react";
import type { Action, ActionResult, Session } from "../../api/index.js";
import { BranchNotice } from "../branches/branch-notice.js";
import { Callout, ProblemNote } from "../components/feedback.js";
import { OperatorButton } from "../components/operator-button.js";
import { toast, toastFailure } from "../components/toasts.js";
import { path, post } from "../data/client.js";
import { useLiveUpdates } from "../data/live.js";
import { graphQuery } from "../data/queries.js";

function ActionButton({ action }: { action: Action }): ReactNode {
  const { mutate, isPending } = useMutation({
    mutationFn: () => post<ActionResult>(path`actions/${action.name}`),
    onSuccess: ({ message }) => toast(message),
    onError: toastFailure,
  });
  return (
    <OperatorButton
      icon={Sparkles}
      className="small"
      title={action.description}
      busy={isPending}
      onClick={() => mutate()}
    >
      {action.label}
    </OperatorButton>
  );
}

/** What holds for every page: the server's banner and actions, and whatever keeps the page from being current. */
export function Notices({ project }: { project: NonNullable<Session["project"]> }): ReactNode {
  const connected = useLiveUpdates();
  const graph = useQuery(graphQuery).data;
  return (
    <section className="notices" aria-label="Notices">
      {project.branch && <BranchNotice name={project.branch} />}
      {(project.banner || project.actions.length > 0) && (
        <div className="banner">
          {project.banner && <Info size={14} />}
          <span>{project.banner}</span>
          {project.actions.map((action) => (
            <ActionButton key={action.name} action={action} />
          ))}
        </div>
      )}
      <div role="status">
        {!connected && (
          <Callout tone="warn" title="The server cannot be reached, so this may be out of date. Trying again…" />
        )}
      </div>
      {graph?.definitionError && (
        <ProblemNote
          title="The definitions do not load. This is the last good graph."
          problem={graph.definitionError}
        />
      )}
      {graph?.undeclared && (
        <Callout tone="warn" title="The lake has tables that no asset declares.">
          {graph.undeclared.map(({ key, message }) => (
            <div key={key}>{message}</div>
          ))}
        </Callout>
      )}
      {graph?.lakeError && (
        <ProblemNote title="The lake cannot be read. The assets are as last seen." problem={graph.lakeError} />
      )}
    </section>
  );
}
