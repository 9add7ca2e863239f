import { GitBranch } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { branchUrl } from "../data/url-state.js";

export function BranchNotice({ name }: { name: string }): ReactNode {
  return (
    <div className="banner branch-banner" data-tone="warn">
      <GitBranch size={14} />
      <span>
        This is the branch <b>{name}</b>. Runs write only to it, and schedules are off.
      </span>
      <Link href={branchUrl(name)}>Compare with main</Link>
    </div>
  );
}
