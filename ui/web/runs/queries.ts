import type { AssetTotalsView, RunOutline, RunsView, StepsRequest, StepsView } from "../../api/index.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";

type Values = Readonly<Record<string, string | number | null | undefined>>;

function queryString(values: Values): URLSearchParams {
  return new URLSearchParams(
    Object.entries(values).flatMap(([name, value]) =>
      value === null || value === undefined ? [] : [[name, `${value}`]],
    ),
  );
}

export const searchQuery = (search: Values) => answerTo<RunsView>(`runs?details=true&${queryString(search)}`, "runs");

/** It is kept under "runs", since a retry is another run, and changes this one's outline. */
export const outlineQuery = (id: string) => answerTo<RunOutline>(path`runs/${id}/outline`, "runs");

export const stepsQuery = (id: string, request: Partial<Record<keyof StepsRequest, Values[string]>>) =>
  answerTo<StepsView>(`${path`runs/${id}/steps`}?${queryString(request)}`, "run", id);

export const totalsQuery = (id: string) => answerTo<AssetTotalsView>(path`runs/${id}/assets`, "run", id);

export const scheduleRunsUrl = (schedule: string): string => `/runs?${new URLSearchParams({ schedule })}`;
