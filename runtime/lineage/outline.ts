import type { ColumnLineage, LineageEdge, LineageEnd } from "./column-lineage.js";

/** The command and the page both show these lines. The page imports this file, so it imports only types. */

export type Direction = "upstream" | "downstream";

/** A column or an asset's rows, with the roles of its edges to the line above; or why the trail is lost there. */
export interface OutlineLine extends LineageEnd {
  readonly depth: number;
  readonly roles: readonly LineageEdge["role"][];
  readonly unknown: readonly string[];
}

export const idOf = ({ asset, column }: LineageEnd): string => (column === null ? asset : `${asset}.${column}`);

export const givesValue = (role: LineageEdge["role"]): boolean => !["filter", "join", "group", "sort"].includes(role);

function grouped<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item)))?.push(item);
  return groups;
}

/**
 * One side of a lineage as a tree, depth first. A column that comes up again is not unfolded again. The column's own
 * unknowns are on the first line; what decides an asset's rows follows the columns, as trees of its own.
 */
export function outline(lineage: ColumnLineage, direction: Direction): OutlineLine[] {
  const { edges, unknown } = lineage[direction];
  const [near, far] = direction === "upstream" ? (["to", "from"] as const) : (["from", "to"] as const);
  const leaving = grouped(edges, (edge) => idOf(edge[near]));
  const reasons = grouped(unknown, idOf);
  const unfolded = new Set<string>();
  const lines: OutlineLine[] = [];
  const visit = (end: LineageEnd, depth: number, roles: OutlineLine["roles"]): void => {
    const id = idOf(end);
    const unfolds = !unfolded.has(id) && (depth === 0 || end.column === null || roles.some(givesValue));
    const lost = unfolds ? (reasons.get(id) ?? []).map(({ reason }) => reason) : [];
    lines.push({ asset: end.asset, column: end.column, depth, roles, unknown: lost });
    if (!unfolds) return;
    unfolded.add(id);
    for (const alike of grouped(leaving.get(id) ?? [], (edge) => idOf(edge[far])).values())
      visit(
        (alike[0] as LineageEdge)[far],
        depth + 1,
        alike.map(({ role }) => role),
      );
  };
  visit(lineage, 0, []);
  for (const end of [...edges.map((edge) => edge[near]), ...unknown]) if (!unfolded.has(idOf(end))) visit(end, 0, []);
  return lines;
}

export const TITLES = { upstream: "Comes from", downstream: "Feeds" } as const;

export const NOTHING_THERE = {
  upstream: "no column: it is a constant, a parameter, a key or a count of rows",
  downstream: "no column of any asset",
} as const;

/** Whether it is known that the column comes from no other, or feeds nothing. */
export function isBare([own, next]: readonly OutlineLine[], direction: Direction): boolean {
  return own?.unknown.length === 0 && (direction === "upstream" ? next?.depth !== 1 : next === undefined);
}
