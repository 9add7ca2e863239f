import "./reports.css";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Play, Printer } from "lucide-react";
import type { ReactNode } from "react";
import type { FilterView, ReportView } from "../../api/index.js";
import { Loaded } from "../components/feedback.js";
import { AssetLink, Page } from "../components/page.js";
import { StateIcon } from "../components/state.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { setUrlParams, useUrlParams, useUrlText } from "../data/url-state.js";
import { useObservesBranch } from "../materialize/observes-branch.js";
import { openPlan } from "../materialize/plan-request.js";
import { Blocks } from "./blocks.js";
import { DataAge, standingOf } from "./data-age.js";

function TypedFilter({ filter: { name, input, value } }: { filter: FilterView }): ReactNode {
  const [text, setText] = useUrlText(name, value ?? "", { keepEmpty: true });
  return <input type={input} step="any" value={text} onChange={({ target }) => setText(target.value)} />;
}

function Filter({ filter, busy }: { filter: FilterView; busy: boolean }): ReactNode {
  const asked = useUrlParams().get(filter.name);
  return (
    // biome-ignore lint/a11y/noLabelWithoutControl: each branch is one
    <label className="field">
      {filter.label}
      {filter.input === "select" ? (
        // The server has the last word, since one filter's options may depend on another's value.
        <select
          value={(busy ? asked : null) ?? filter.value ?? ""}
          onChange={({ target }) => setUrlParams({ [filter.name]: target.value })}
        >
          {filter.all && <option value="">All</option>}
          {filter.options.map(({ value, label }) => (
            <option key={value} value={value}>
              {label}
            </option>
          ))}
        </select>
      ) : (
        <TypedFilter filter={filter} />
      )}
      {filter.error && (
        <span className="ink" data-tone="bad" role="alert">
          {filter.error.message}
        </span>
      )}
    </label>
  );
}

function Report({ report, busy }: { report: ReportView; busy: boolean }): ReactNode {
  const { title, description, sources, planned, filters, blocks } = report;
  const observe = useObservesBranch();
  const actions = (
    <>
      <DataAge sources={sources} />
      <button type="button" className="button" onClick={() => print()}>
        <Printer size={13} />
        Print
      </button>
      {planned && sources.some((source) => standingOf(source) !== "current") && (
        <button
          type="button"
          className="button primary"
          onClick={() => openPlan({ select: sources.map(({ key }) => key).join(" "), observe })}
        >
          <Play size={13} />
          Bring it up to date…
        </button>
      )}
    </>
  );
  return (
    <Page title={title} parent={["Reports", "/reports"]} lead={description} actions={actions}>
      {filters.length > 0 && (
        <div className="filters">
          {filters.map((filter) => (
            <Filter key={filter.name} filter={filter} busy={busy} />
          ))}
        </div>
      )}
      <Blocks blocks={blocks} busy={busy} />
      <ul className="legend" aria-label="The tables that it reads">
        {sources.map((source) => (
          <li key={source.key}>
            <AssetLink assetKey={source.key} />
            <StateIcon state={standingOf(source)} size={13} alone />
          </li>
        ))}
      </ul>
    </Page>
  );
}

export default function ReportPage({ name }: { name: string }): ReactNode {
  // A filter's name has no dot, unlike those of the plan dialog.
  const filters = new URLSearchParams([...useUrlParams()].filter(([param]) => !param.includes(".")));
  const query = useQuery({
    ...answerTo<ReportView>(`${path`reports/${name}`}?${filters}`, "reports"),
    placeholderData: keepPreviousData,
  });
  return (
    <Loaded whole query={query}>
      {(report) => <Report report={report} busy={query.isPlaceholderData} />}
    </Loaded>
  );
}
