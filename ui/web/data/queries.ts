// The first part of a key says which of the server's events outdates the answer: see live.ts.
import { keepPreviousData, queryOptions, useQuery } from "@tanstack/react-query";
import type {
  AssetView,
  GraphView,
  IngestionView,
  PlanView,
  RunRequest,
  RunSummary,
  RunsView,
  Session,
} from "../../api/index.js";
import { get, path, post } from "./client.js";

/** A GET, kept under the topic whose events outdate it. */
export function answerTo<Answer>(route: string, ...topic: string[]) {
  return queryOptions({ queryKey: [...topic, route], queryFn: () => get<Answer>(route) });
}

export const sessionQuery = answerTo<Session>("session", "session");

export const graphQuery = answerTo<GraphView>("graph", "graph");

export const ingestionQuery = answerTo<IngestionView>("ingestion", "ingestion");

export const assetQuery = (key: string) => answerTo<AssetView>(path`assets/${key}`, "lake");

export const runsQuery = (limit: number) => answerTo<RunsView>(path`runs?limit=${limit}`, "runs");

export const planQuery = (request: RunRequest) =>
  queryOptions({
    queryKey: ["plan", request],
    queryFn: () => post<PlanView>("plan", request),
    placeholderData: keepPreviousData,
  });

export const isGoing = ({ status }: Pick<RunSummary, "status">): boolean => status === "queued" || status === "running";

export function useIsOperator(): boolean {
  return useQuery(sessionQuery).data?.user?.role === "operator";
}

/** Undefined on main. */
export function useServedBranch(): string | undefined {
  return useQuery(sessionQuery).data?.project?.branch;
}
