import type { ReactNode } from "react";
import { Link } from "wouter";
import type { CrossCheckStatus } from "../../api/index.js";
import { standingOf } from "../components/cross-check-state.js";
import { StateIcon } from "../components/state.js";
import { assetUrl } from "../data/url-state.js";
import { count, plural } from "../format/values.js";

const MOST_LISTED = 40;

/** The overview's list of the checks across tables that need attention. Each leads to its first table's checks. */
export function CrossChecks({ checks }: { checks: readonly CrossCheckStatus[] }): ReactNode {
  const open = checks.filter((check) => standingOf(check)[0] !== "passed");
  return (
    <section>
      <h2>Checks across tables</h2>
      <p className="muted">
        {count(checks.length - open.length)} of {plural(checks.length, "check")} passed.
      </p>
      <ul>
        {open.slice(0, MOST_LISTED).map((check) => {
          const [state, text] = standingOf(check);
          const [first] = check.assets;
          return (
            <li key={check.name}>
              <Link href={first ? `${assetUrl(first)}/checks` : "/runs"} className="cause plain-link">
                <span className="clip">{check.name}</span>
                <StateIcon state={state} alone />
                <span className="muted">{text}</span>
              </Link>
            </li>
          );
        })}
      </ul>
    </section>
  );
}
