import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { SchedulesView } from "../../api/index.js";
import { Segments } from "../components/segments.js";
import { answerTo, graphQuery } from "../data/queries.js";
import { setUrlParams, useUrlParams } from "../data/url-state.js";

const STATES = { all: "All", going: "In progress", failed: "Failed", succeeded: "Succeeded", cancelled: "Cancelled" };
const FILTERS = ["show", "asset", "schedule", "since", "until"] as const;

/** The start of a day in the reader's own zone, which the list's times are in. Other text is left for the server to judge. */
function dayStart(text: string | null, daysLater: number): string | null {
  const day = new Date(`${text}T00:00`);
  if (Number.isNaN(day.getTime())) return text;
  day.setDate(day.getDate() + daysLater);
  return day.toISOString();
}

/** What the URL asks for, in the API's terms. */
export function useRunSearch(): Record<string, string | null> {
  const params = useUrlParams();
  const given = (name: string): string | null => params.get(name) || null;
  const show = given("show");
  return {
    status: show === "going" ? "queued,running" : show === "all" ? null : show,
    asset: given("asset"),
    schedule: given("schedule"),
    since: dayStart(given("since"), 0),
    until: dayStart(given("until"), 1),
  };
}

function NameField({ param, label, names }: { param: string; label: string; names: readonly string[] }): ReactNode {
  const chosen = useUrlParams().get(param) ?? "";
  // A link may name one that is no longer declared.
  const choices = chosen === "" || names.includes(chosen) ? names : [chosen, ...names];
  return (
    <label className="field">
      {label}
      <select value={chosen} onChange={({ target }) => setUrlParams({ [param]: target.value || null })}>
        <option value="">Any</option>
        {choices.map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
    </label>
  );
}

function AssetField(): ReactNode {
  const keys = useQuery(graphQuery).data?.nodes.map(({ key }) => key) ?? [];
  return <NameField param="asset" label="Asset" names={keys.sort()} />;
}

function DayField({ param, label }: { param: string; label: string }): ReactNode {
  return (
    <label className="field">
      {label}
      <input
        type="date"
        max="9998-12-31"
        value={useUrlParams().get(param) ?? ""}
        onChange={({ target }) => setUrlParams({ [param]: target.value || null })}
      />
    </label>
  );
}

export function RunFilters({ withAsset }: { withAsset: boolean }): ReactNode {
  const params = useUrlParams();
  const schedules = useQuery(answerTo<SchedulesView>("schedules", "schedules")).data?.schedules ?? [];
  const clear = (): void => setUrlParams(Object.fromEntries(FILTERS.map((name) => [name, null])));
  return (
    <div className="run-filters">
      {withAsset && <AssetField />}
      <NameField param="schedule" label="Schedule" names={schedules.map(({ name }) => name)} />
      <DayField param="since" label="From" />
      <DayField param="until" label="To" />
      <Segments param="show" label="Which runs" choices={STATES} />
      {FILTERS.some((name) => params.has(name)) && (
        <button type="button" className="button quiet" onClick={clear}>
          Clear the filters
        </button>
      )}
    </div>
  );
}
