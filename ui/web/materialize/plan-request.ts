// The plan dialog is part of the URL, as `plan.select=…`, over whichever page it was opened from.
import type { RunRequest } from "../../api/index.js";
import { type ParamChanges, setUrlParams } from "../data/url-state.js";

export const SELECT = "plan.select";
export const PARTITIONS = "plan.partitions";
export const PARAM = "plan.param.";
export type PlanFlag = "refresh" | "force" | "fromScratch" | "acceptLoss" | "observe";
export const flagName = (flag: PlanFlag): string => `plan.${flag}`;

export interface PlanOpening {
  readonly select: string;
  readonly partitions?: string;
  readonly force?: boolean;
  readonly fromScratch?: boolean;
  readonly acceptLoss?: boolean;
  readonly observe?: boolean;
}

export function openPlan({ select, partitions, force, fromScratch, acceptLoss, observe }: PlanOpening): void {
  setUrlParams({
    [SELECT]: select,
    [PARTITIONS]: partitions ?? null,
    [flagName("force")]: force ? "1" : null,
    [flagName("fromScratch")]: fromScratch ? "1" : null,
    [flagName("observe")]: observe ? "1" : null,
    [flagName("acceptLoss")]: acceptLoss ? "1" : null,
  });
}

export function closePlan(also: ParamChanges = {}): void {
  const own = [...new URLSearchParams(location.search).keys()].filter((name) => name.startsWith("plan."));
  setUrlParams({ ...Object.fromEntries(own.map((name) => [name, null])), ...also });
}

export function requestIn(params: URLSearchParams): RunRequest {
  const [select, partitions] = [params.get(SELECT)?.trim(), params.get(PARTITIONS)?.trim()];
  const overrides = [...params].filter(([name, value]) => name.startsWith(PARAM) && value !== "");
  return {
    ...(select && { select }),
    ...(partitions && { partitions }),
    ...(params.has(flagName("refresh")) && { refresh: true }),
    ...(params.has(flagName("observe")) && { observe: true }),
    ...(params.has(flagName("force")) && { force: true }),
    // An emptied field is sent as it is, so that it is refused, and does not discard everything.
    ...(params.has(flagName("fromScratch")) && { fromScratch: true, select: select ?? "" }),
    ...(params.has(flagName("acceptLoss")) && { acceptLoss: true }),
    ...(overrides.length > 0 && {
      params: Object.fromEntries(overrides.map(([name, value]) => [name.slice(PARAM.length), value])),
    }),
  };
}
