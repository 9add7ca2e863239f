import { crossCheckStatuses, type Graph, select } from "../../../runtime/api/internal.js";
import { FreshnessView, GraphView, SelectionView } from "../../api/graph.js";
import type { AssetStatus, ScheduleView } from "../../api/index.js";
import { object, optional, texts } from "../../api/json-schema.js";
import { status } from "../../api/status.js";
import type { Routes } from "../context.js";
import { schemasFor } from "../route-schema.js";
import { freshnessRule } from "../views/asset.js";

type FreshnessRow = FreshnessView["assets"][number];

const schema = schemasFor("Assets");
const selecting = {
  querystring: object({
    select: optional({ ...texts, description: 'As "group:taxi" or "+gold.sales".' }),
  }),
};

/** A schedule whose selection names nothing builds nothing, and its runs say why. */
function builtBy(graph: Graph, schedule: ScheduleView): ReadonlySet<string> {
  if (schedule.upkeep) return new Set();
  try {
    return new Set(graph.withUpstream(select(graph, schedule.select)).map(({ key }) => key));
  } catch {
    return new Set();
  }
}

const URGENCY = { late: 0, ok: 1, none: 2 } as const;

function byUrgency(a: FreshnessRow, b: FreshnessRow): number {
  return URGENCY[a.freshness] - URGENCY[b.freshness] || (a.dueAt ?? "").localeCompare(b.dueAt ?? "");
}

export const graphRoutes: Routes = (app, { definitions, monitor }) => {
  app.get("/api/status", { schema: schema("Each asset's state, and why", status, selecting) }, async ({ query }) => {
    const { scope, statuses, workspace } = await monitor.settled();
    const selected = select(scope.graph, query.select);
    const checks = await crossCheckStatuses(workspace.project, selected);
    return {
      assets: selected.map(({ key }) => statuses.get(key) as AssetStatus),
      ...(checks.length > 0 && { checks }),
    };
  });

  app.get(
    "/api/graph",
    { schema: schema("The lineage, with each asset's state in brief", GraphView) },
    async () => (await monitor.recent()).graph,
  );

  app.post(
    "/api/observe",
    { schema: schema("Ask the sources about changes now", GraphView) },
    async () => (await monitor.observe()).graph,
  );

  app.get(
    "/api/selection",
    { schema: schema("The assets that a selection names", SelectionView, selecting) },
    async ({ query }) => ({
      keys: select(await definitions.workspace.project.graph(), query.select).map(({ key }) => key),
    }),
  );

  app.get("/api/freshness", { schema: schema("What is late, and what will be next", FreshnessView) }, async () => {
    const { scope, statuses, workspace } = await monitor.recent();
    const schedules = await workspace.schedules.list();
    const reaches = schedules.map((schedule) => ({ name: schedule.name, keys: builtBy(scope.graph, schedule) }));
    const assets = scope.assets.map((asset) => ({
      ...(statuses.get(asset.key) as AssetStatus),
      group: asset.group ?? null,
      rule: freshnessRule(asset, workspace.project.timezone),
      schedules: reaches.filter(({ keys }) => keys.has(asset.key)).map(({ name }) => name),
    }));
    return { assets: assets.sort(byUrgency), schedules };
  });
};
