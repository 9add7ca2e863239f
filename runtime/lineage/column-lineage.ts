import type { AssetDefinition } from "../define/asset.js";
import { expectTable } from "../define/asset.js";
import { readsEarlier } from "../define/earlier.js";
import type { Graph } from "../define/graph.js";
import { keyAssetOf } from "../define/partitions.js";
import { suggest } from "../define/suggest.js";
import { MedallionError } from "../errors.js";
import type { Project } from "../project/project.js";
import { type ColumnName, type Role, type Use, VALUE_ROLES } from "../sql/trace.js";
import { readsSelf } from "../step/asset-sql.js";
import { type AssetLineage, assetLineage, knownColumns } from "./asset-lineage.js";
import { givesValue, idOf } from "./outline.js";

/** A column; or, with `column` null, an asset's rows as a whole. */
export interface LineageEnd {
  /** The asset's key, as `silver.orders`. */
  readonly asset: string;
  /** The column's name. */
  readonly column: string | null;
}

export interface LineageEdge {
  /** The column that is read. */
  readonly from: ColumnName;
  /** What that bears on. */
  readonly to: LineageEnd;
  /** The first four of `copy`, `compute`, `aggregate`, `window`, `filter`, `join`, `group` and `sort` give a value. */
  readonly role: Role;
}

export interface LineageSide {
  /** The nearest first. Only those that give a value are followed further. */
  readonly edges: readonly LineageEdge[];
  /** Where the trail is lost, so that there may be more than the edges say. */
  readonly unknown: readonly (LineageEnd & {
    /** Why it could not be followed. */
    readonly reason: string;
  })[];
}

/** What `Lake.lineage` gives. */
export interface ColumnLineage extends ColumnName {
  /** What it comes from. */
  readonly upstream: LineageSide;
  /** What it feeds. */
  readonly downstream: LineageSide;
}

/** Gathers one side, outwards from a column. */
class Walk implements LineageSide {
  readonly edges: LineageEdge[] = [];
  readonly unknown: LineageSide["unknown"][number][] = [];
  /** It grows as it is read. */
  readonly reached = new Map<string, ColumnName>();
  readonly #noted = new Set<string>();

  constructor(start: ColumnName) {
    this.reach(start);
  }

  reach(column: ColumnName): void {
    if (!this.reached.has(idOf(column))) this.reached.set(idOf(column), column);
  }

  isNew(...parts: string[]): boolean {
    const size = this.#noted.size;
    return this.#noted.add(parts.join("\n")).size > size;
  }

  noteUnknown(end: LineageEnd, uses: readonly Use[]): void {
    for (const { origin } of uses)
      if ("unknown" in origin && this.isNew(idOf(end), origin.unknown))
        this.unknown.push({ ...end, reason: origin.unknown });
  }
}

/** A column that gives a value in several ways has one edge, with the most remote of them. */
export function edgesTo(to: LineageEnd, uses: readonly Use[]): LineageEdge[] {
  const edges = new Map<string, LineageEdge>();
  const rank = ({ role }: Use): number => (givesValue(role) ? VALUE_ROLES.indexOf(role as never) : VALUE_ROLES.length);
  for (const { origin: from, role } of uses.toSorted((a, b) => rank(a) - rank(b))) {
    if ("unknown" in from) continue;
    const key = givesValue(role) ? idOf(from) : `${role} ${idOf(from)}`;
    // A window's keys matter less than what it adds up.
    if (role !== "window" || !edges.has(key)) edges.set(key, { from, to, role });
  }
  return [...edges.values()];
}

type LineageOf = (asset: AssetDefinition) => Promise<AssetLineage>;

async function upstreamOf(start: ColumnName, graph: Graph, lineageOf: LineageOf): Promise<LineageSide> {
  const walk = new Walk(start);
  for (const to of walk.reached.values()) {
    const lineage = await lineageOf(graph.get(to.asset));
    const uses = lineage.columns.get(to.column) ?? [];
    const edges = edgesTo(to, uses);
    walk.edges.push(...edges);
    walk.noteUnknown(to, uses);
    for (const { from, role } of edges) if (givesValue(role)) walk.reach(from);
    if (lineage.unknown || !walk.isNew(to.asset)) continue;
    const rows = { asset: to.asset, column: null };
    walk.edges.push(...edgesTo(rows, lineage.rows));
    walk.noteUnknown(rows, lineage.rows);
  }
  return { edges: walk.edges, unknown: walk.unknown };
}

async function downstreamOf(start: ColumnName, graph: Graph, lineageOf: LineageOf): Promise<LineageSide> {
  const walk = new Walk(start);
  for (const from of walk.reached.values()) {
    const source = graph.get(from.asset);
    const isFrom = ({ origin }: Use): boolean =>
      "asset" in origin && origin.asset === from.asset && origin.column === from.column;
    // An asset reads itself through `self` or `earlier`.
    for (const reader of [source, ...graph.dependants(source)]) {
      const { key: asset, inputs } = reader;
      const isRead =
        reader === source ? readsSelf(reader) || readsEarlier(reader) : inputs.some((input) => input.asset === source);
      if (!isRead && keyAssetOf(reader) !== source) continue;
      const { columns, rows, unknown } = await lineageOf(reader);
      for (const [column, uses] of [...columns, [null, rows] as const]) {
        const edges = edgesTo({ asset, column }, uses.filter(isFrom));
        walk.edges.push(...edges);
        if (isRead && (column === null || !unknown)) walk.noteUnknown({ asset, column }, uses);
        if (column !== null && edges.some(({ role }) => givesValue(role))) walk.reach({ asset, column });
      }
    }
  }
  return { edges: walk.edges, unknown: walk.unknown };
}

async function findColumn(project: Project, graph: Graph, name: string): Promise<ColumnName> {
  const [layer, table, ...rest] = typeof name === "string" ? name.split(".") : [];
  if (table === undefined) throw new MedallionError("USAGE", "Name a column, as silver.trips.total_amount.");
  const asset = graph.find(`${layer}.${table}`) ?? graph.get(rest.length > 0 ? `${layer}.${table}` : (layer as string));
  const names = ((await knownColumns(project, asset)) ?? []).map((column) => column.name);
  const wanted = rest.join(".");
  const column = names.find((each) => each.toLowerCase() === wanted.toLowerCase());
  if (column !== undefined) return { asset: asset.key, column };
  if (asset.body.kind === "run") expectTable(asset);
  if (names.length === 0)
    throw new MedallionError("UNKNOWN_COLUMN", "none of its columns is known yet.", { asset: asset.key });
  const message =
    wanted === ""
      ? `name one of its columns: ${names.join(", ")}.`
      : `it has no column "${wanted}". ${suggest(wanted, names)}`;
  throw new MedallionError("UNKNOWN_COLUMN", message, { asset: asset.key });
}

/** Where a column, named as `silver.trips.total`, comes from and what it feeds. Only the queries on its way are parsed. */
export async function columnLineage(project: Project, name: string): Promise<ColumnLineage> {
  const graph = await project.graph();
  const start = await findColumn(project, graph, name);
  const known = new Map<AssetDefinition, AssetLineage>();
  const lineageOf: LineageOf = async (asset) => {
    if (!known.has(asset)) known.set(asset, await assetLineage(project, asset));
    return known.get(asset) as AssetLineage;
  };
  return {
    ...start,
    upstream: await upstreamOf(start, graph, lineageOf),
    downstream: await downstreamOf(start, graph, lineageOf),
  };
}
