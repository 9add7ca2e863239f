import { useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import { givesValue } from "../../../runtime/api/browser.js";
import type { ColumnLineage, LineageEnd } from "../../api/index.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import type { Edge, Layout } from "./layout.js";

/** What a column's lineage touches in one asset. */
export interface TrailStop {
  /** Those that give or get the value come first. The others only filter, join, group or sort. */
  readonly columns: { readonly name: string; readonly givesValue: boolean }[];
  readonly unknown: string[];
}

export interface ColumnTrail {
  readonly stops: ReadonlyMap<string, TrailStop>;
  /** Pairs of assets: the one that is read, and its reader. */
  readonly links: readonly (readonly [from: string, to: string])[];
  readonly lineage: ColumnLineage;
}

export const columnLineageQuery = (asset: string, column: string) =>
  answerTo<ColumnLineage>(path`assets/${asset}/lineage?column=${column}`, "lake");

function trailOf(lineage: ColumnLineage): ColumnTrail {
  const { upstream, downstream } = lineage;
  const stops = new Map<string, TrailStop>();
  const note = ({ asset, column: name }: LineageEnd, isValue: boolean): TrailStop => {
    const stop = stops.get(asset) ?? { columns: [], unknown: [] };
    stops.set(asset, stop);
    if (name !== null && !stop.columns.some((column) => column.name === name))
      stop.columns.push({ name, givesValue: isValue });
    return stop;
  };
  note(lineage, true);
  for (const isValue of [true, false]) {
    for (const { from, role } of upstream.edges) if (givesValue(role) === isValue) note(from, isValue);
    for (const { to, role } of downstream.edges) if (givesValue(role) === isValue) note(to, isValue);
  }
  for (const end of [...upstream.unknown, ...downstream.unknown]) {
    const { unknown } = note(end, false);
    if (!unknown.includes(end.reason)) unknown.push(end.reason);
  }
  const links = [...upstream.edges, ...downstream.edges].map(({ from, to }) => [from.asset, to.asset] as const);
  return { stops, links, lineage };
}

/** Undefined until a column is chosen and its lineage has come. */
export function useColumnTrail(asset: string | null, column: string | null): ColumnTrail | undefined {
  const enabled = asset !== null && column !== null;
  const { data, error } = useQuery({ ...columnLineageQuery(asset ?? "", column ?? ""), enabled });
  return useMemo(() => (data && !error ? trailOf(data) : undefined), [data, error]);
}

/** The edges that the column follows, and those to a reader that may use it. */
export function wiresOf({ links, lineage }: ColumnTrail, { edges, cardOf }: Layout): Set<Edge> {
  const idOf = (asset: string): string | undefined => cardOf.get(asset)?.id;
  const followed = new Set(links.map(([from, to]) => `${idOf(from)}\n${idOf(to)}`));
  const fed = lineage.downstream.edges.filter(({ to, role }) => to.column !== null && givesValue(role));
  const holders = new Set([lineage.asset, ...fed.map(({ to }) => to.asset)].map(idOf));
  const doubtful = new Set(lineage.downstream.unknown.map(({ asset }) => idOf(asset)));
  return new Set(
    edges.filter(
      ({ from, to }) => followed.has(`${from.id}\n${to.id}`) || (holders.has(from.id) && doubtful.has(to.id)),
    ),
  );
}
