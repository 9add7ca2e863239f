import { type ReactNode, useState } from "react";
import type { Diff } from "../../api/index.js";
import { AssetName, Card } from "../components/page.js";
import { AskedDiff } from "./asked-diff.js";
import { DiffView } from "./diff-view.js";
import { KeyField } from "./key-field.js";

/** One asset of a branch's diff, which can be compared again by another key. */
export function BranchDiffCard({ branch, diff, action }: { branch: string; diff: Diff; action: ReactNode }): ReactNode {
  const declared = diff.key?.join(", ") ?? "";
  const [key, setKey] = useState(declared);
  const aside = (
    <>
      <span className="diff-key">
        Key
        <KeyField value={declared} onChange={setKey} />
      </span>
      {action}
    </>
  );
  return (
    <Card title={<AssetName assetKey={diff.asset} />} aside={aside}>
      <div className="padded">
        {key === "" || key === declared ? (
          <DiffView diff={diff} />
        ) : (
          <AskedDiff key={`${diff.from.version} ${diff.to.version}`} assetKey={diff.asset} choices={{ branch, key }} />
        )}
      </div>
    </Card>
  );
}
