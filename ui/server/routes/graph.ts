import { type Graph, select } from "../../../runtime/api/internal.js";
import type { AssetStatus, FreshnessView, ScheduleView, SelectionView, Status } from "../../api/index.js";
import type { Routes } from "../context.js";
import * as schemas from "../schemas/assets.js";
import { list, object, orNull, schemasFor, text, texts, time } from "../schemas/json-schema.js";
import { scheduleList } from "../schemas/runs.js";
import { freshnessRule } from "../views/asset.js";

type Selecting = { Querystring: { select?: string[] } };
type FreshnessRow = FreshnessView["assets"][number];

const schema = schemasFor("Assets");
const selecting = {
  querystring: object<Selecting["Querystring"]>({
    select: [{ ...texts, description: 'As "group:taxi" or "+gold.sales".' }],
  }),
};

const freshness = object<FreshnessView>({
  assets: list(
    object<FreshnessRow>({
      key: text,
      group: orNull(text),
      state: schemas.state,
      freshness: schemas.freshness,
      builtAt: orNull(time),
      dueAt: orNull(time),
      rule: orNull(text),
      schedules: texts,
    }),
  ),
  schedules: scheduleList,
});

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
  app.get<Selecting>(
    "/api/status",
    { schema: schema("Each asset's state, and why", schemas.status, selecting) },
    async ({ query }): Promise<Status> => {
      const { scope, statuses } = await monitor.settled();
      return { assets: select(scope.graph, query.select).map(({ key }) => statuses.get(key) as AssetStatus) };
    },
  );

  app.get(
    "/api/graph",
    { schema: schema("The lineage, with each asset's state in brief", schemas.graph) },
    async () => (await monitor.recent()).graph,
  );

  app.post(
    "/api/observe",
    { schema: schema("Ask the sources about changes now", schemas.graph) },
    async () => (await monitor.observe()).graph,
  );

  app.get<Selecting>(
    "/api/selection",
    { schema: schema("The assets that a selection names", object<SelectionView>({ keys: texts }), selecting) },
    async ({ query }): Promise<SelectionView> => ({
      keys: select(await definitions.workspace.project.graph(), query.select).map(({ key }) => key),
    }),
  );

  app.get(
    "/api/freshness",
    { schema: schema("What is late, and what will be next", freshness) },
    async (): Promise<FreshnessView> => {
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
    },
  );
};
