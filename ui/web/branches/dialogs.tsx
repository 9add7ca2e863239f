import { useMutation, useQuery } from "@tanstack/react-query";
import { GitMerge, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import { createPortal } from "react-dom";
import { useLocation } from "wouter";
import type { Promotion } from "../../api/index.js";
import { Dialog } from "../components/dialog.js";
import { Callout, Loaded, ProblemNote } from "../components/feedback.js";
import { OperatorButton } from "../components/operator-button.js";
import { toast } from "../components/toasts.js";
import { refresh } from "../data/cache.js";
import { path, post, send } from "../data/client.js";
import { plural } from "../format/values.js";
import { isReady, PromotedTable, Standing } from "./promotion.js";
import { promotionQuery } from "./queries.js";

interface Props {
  readonly name: string;
  readonly onClose: () => void;
}

function Cancel({ onClose }: Pick<Props, "onClose">): ReactNode {
  return (
    <button type="button" className="button" onClick={onClose}>
      Cancel
    </button>
  );
}

function PromoteDialog({ name, onClose }: Props): ReactNode {
  const preview = useQuery(promotionQuery(name));
  const promote = useMutation({
    mutationFn: () => post<Promotion>(path`branches/${name}/promote`),
    onSuccess: ({ assets }) => {
      onClose();
      toast(`Promoted ${name}: ${plural(assets.length, "asset")} published in main.`);
    },
    onSettled: () => void refresh("lake", "branches"),
  });
  const ready = preview.data !== undefined && isReady(preview.data);
  return (
    <Dialog wide title={`Promote ${name}?`} onClose={onClose}>
      <div className="dialog-body stack">
        {promote.error && ready && <ProblemNote title="It was not promoted" problem={promote.error} />}
        <Loaded query={preview}>
          {(promotion) => (
            <>
              {ready ? (
                <Callout tone="warn" title="Main's readers get these rows at once">
                  <p>
                    No body runs. Merge the branch's code first, or main's next run will build these tables again from
                    the old code.
                  </p>
                </Callout>
              ) : (
                <Standing promotion={promotion} />
              )}
              {promotion.assets.length > 0 && <PromotedTable assets={promotion.assets} />}
            </>
          )}
        </Loaded>
      </div>
      <div className="dialog-foot">
        <Cancel onClose={onClose} />
        <OperatorButton
          icon={GitMerge}
          className="primary"
          disabled={!ready}
          busy={promote.isPending}
          onClick={() => promote.mutate()}
        >
          {ready ? `Publish ${plural(preview.data?.assets.length ?? 0, "asset")}` : "Publish"}
        </OperatorButton>
      </div>
    </Dialog>
  );
}

/** Of the whole branch, or of one of its tables. */
export function DropDialog({ name, table, onClose }: Props & { table?: string }): ReactNode {
  const [, navigate] = useLocation();
  const drop = useMutation({
    mutationFn: () => send("DELETE", table ? path`branches/${name}/tables/${table}` : path`branches/${name}`),
    onSuccess: () => {
      onClose();
      if (!table) navigate("/branches");
      void refresh("lake", "branches");
      toast(table ? `${name} no longer has its own ${table}.` : `Dropped ${name}.`);
    },
  });
  return (
    <Dialog title={table ? `Discard ${table} on ${name}?` : `Drop ${name}?`} onClose={onClose}>
      <div className="dialog-body stack">
        {drop.error && <ProblemNote title="It was not dropped" problem={drop.error} />}
        <p>
          {table
            ? "The rows that the branch built go, and it reads main's table again."
            : "Its tables and its runs are deleted for good."}{" "}
          Main keeps all that it has, and whatever was promoted.
        </p>
      </div>
      <div className="dialog-foot">
        <Cancel onClose={onClose} />
        <OperatorButton icon={Trash2} className="primary" busy={drop.isPending} onClick={() => drop.mutate()}>
          {table ? "Discard the table" : "Drop the branch"}
        </OperatorButton>
      </div>
    </Dialog>
  );
}

export function BranchActions({ name, small }: { name: string; small?: boolean }): ReactNode {
  const [shown, show] = useState<"promote" | "drop">();
  const onClose = (): void => show(undefined);
  return (
    <span className="row">
      <OperatorButton icon={Trash2} className={small ? "small push" : ""} onClick={() => show("drop")}>
        Drop…
      </OperatorButton>
      <OperatorButton icon={GitMerge} className={small ? "small" : "primary"} onClick={() => show("promote")}>
        Promote…
      </OperatorButton>
      {shown &&
        createPortal(
          shown === "drop" ? (
            <DropDialog name={name} onClose={onClose} />
          ) : (
            <PromoteDialog name={name} onClose={onClose} />
          ),
          document.body,
        )}
    </span>
  );
}
