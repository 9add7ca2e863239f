import { useQuery } from "@tanstack/react-query";
import { ListChecks } from "lucide-react";
import { type ReactNode, useState } from "react";
import { abilitiesText } from "../../../runtime/api/browser.js";
import type { CheckReport } from "../../api/index.js";
import { Dialog } from "../components/dialog.js";
import { Callout, Loaded, ProblemNote } from "../components/feedback.js";
import { Facts } from "../components/page.js";
import { answerTo } from "../data/queries.js";
import { plural } from "../format/values.js";
import { EditNote } from "../materialize/edit-note.js";

function Findings({ report }: { report: CheckReport }): ReactNode {
  const { assets, errors, warnings, edits = [], incremental = [] } = report;
  return (
    <>
      <Callout
        tone={errors.length > 0 ? "idle" : "good"}
        title={`Checked ${plural(assets, "asset")}: ${plural(errors.length, "error")}, ${plural(warnings.length, "warning")}`}
      >
        <p>Each query and check was bound to the declared columns. No row was read.</p>
      </Callout>
      {errors.map((error) => (
        <ProblemNote key={error.message} problem={error} />
      ))}
      {/* A refused edit is among the errors. */}
      {edits
        .filter(({ result }) => result !== "refuse")
        .map((edit) => (
          <EditNote key={edit.asset} asset={edit.asset} edit={edit} />
        ))}
      {warnings.map(({ message }) => (
        <Callout key={message} tone="warn">
          <p>{message}</p>
        </Callout>
      ))}
      {incremental.length > 0 && (
        <details className="refresh-methods">
          <summary>How each query is refreshed</summary>
          <Facts facts={incremental.map((each) => [each.asset, abilitiesText(each)])} />
        </details>
      )}
    </>
  );
}

function CheckDialog({ onClose }: { onClose: () => void }): ReactNode {
  // Not kept once the dialog closes, since Spark or an external table may answer differently next time.
  const query = useQuery({ ...answerTo<CheckReport>("check?incremental=true", "lake"), gcTime: 0 });
  return (
    <Dialog title="Check the queries" onClose={onClose}>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a long list has to scroll from the keyboard */}
      <div className="dialog-body stack" tabIndex={0}>
        <Loaded query={query}>{(report) => <Findings report={report} />}</Loaded>
      </div>
    </Dialog>
  );
}

/** `medallion check`, on request: it takes too long to run for each visit to a large graph. */
export function CheckButton(): ReactNode {
  const [open, setOpen] = useState(false);
  return (
    <>
      <button type="button" className="button quiet small" onClick={() => setOpen(true)}>
        <ListChecks size={13} />
        Check the queries
      </button>
      {open && <CheckDialog onClose={() => setOpen(false)} />}
    </>
  );
}
