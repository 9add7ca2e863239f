import { useMutation } from "@tanstack/react-query";
import { RotateCcw } from "lucide-react";
import type { ReactNode } from "react";
import type { AssetVersion, RestoreResult } from "../../api/index.js";
import { Dialog } from "../components/dialog.js";
import { Callout, ProblemNote } from "../components/feedback.js";
import { OperatorButton } from "../components/operator-button.js";
import { toast } from "../components/toasts.js";
import { refresh } from "../data/cache.js";
import { path, post } from "../data/client.js";
import { setUrlParams, useUrlParams } from "../data/url-state.js";
import { AskedDiff } from "../diff/asked-diff.js";
import { KeyField } from "../diff/key-field.js";
import { shortTime } from "../format/time.js";

interface Props {
  readonly assetKey: string;
  /** Newest first. */
  readonly versions: readonly AssetVersion[];
}

const close = (): void => setUrlParams({ from: null, to: null, key: null, restore: null });

export function CompareDialog({ assetKey, versions, to }: Props & { to: string }): ReactNode {
  const params = useUrlParams();
  const from = params.get("from") ?? (Number(to) > 0 ? String(Number(to) - 1) : "");
  const key = params.get("key") ?? "";
  const choice = (name: "from" | "to", label: string, value: string): ReactNode => (
    <label className="field">
      {label}
      <select value={value} onChange={(event) => setUrlParams({ ...(from && { from }), [name]: event.target.value })}>
        {!versions.some(({ version }) => String(version) === value) && (
          <option value={value}>{value ? `Version ${value}` : "No table"}</option>
        )}
        {versions.map(({ version, at, expired }) => (
          <option key={version} value={version} disabled={expired}>
            Version {version}, {shortTime(at)}
          </option>
        ))}
      </select>
    </label>
  );
  return (
    <Dialog wide title={`Changes in ${assetKey}`} onClose={close}>
      <div className="dialog-body stack">
        <div className="diff-choices">
          {choice("from", "From", from)}
          {choice("to", "To", to)}
          <div className="field">
            Key
            <KeyField value={key} onChange={(text) => setUrlParams({ key: text || null })} />
          </div>
        </div>
        <AskedDiff assetKey={assetKey} choices={{ ...(from && { from }), to, ...(key && { key }) }} />
      </div>
    </Dialog>
  );
}

export function RestoreDialog({ assetKey, versions, version }: Props & { version: number }): ReactNode {
  const restore = useMutation({
    mutationFn: () => post<RestoreResult>(path`assets/${assetKey}/restore`, { version }),
    onSuccess: ({ committed, version: made }) => {
      void refresh("history");
      close();
      toast(committed ? `Version ${version} is restored, as version ${made}.` : `It is as version ${version} already.`);
    },
  });
  const choices = { from: String(versions[0]?.version), to: String(version) };
  return (
    <Dialog wide title={`Restore version ${version} of ${assetKey}?`} onClose={close}>
      <div className="dialog-body stack">
        {restore.error && <ProblemNote title="It was not restored" problem={restore.error} />}
        <Callout tone="warn" title="Readers get these changes at once">
          <p>
            Its rows, columns and quarantined rows come back in a new version, which can be undone in the same way. If
            its code or inputs have changed since, it is stale, and the next run builds it again.
          </p>
        </Callout>
        <AskedDiff assetKey={assetKey} choices={choices} />
      </div>
      <div className="dialog-foot">
        <button type="button" className="button" onClick={close}>
          Cancel
        </button>
        <OperatorButton icon={RotateCcw} className="primary" busy={restore.isPending} onClick={() => restore.mutate()}>
          Restore version {version}
        </OperatorButton>
      </div>
    </Dialog>
  );
}
