import { object, oneOf } from "../../api/json-schema.js";
import type { Routes } from "../context.js";
import { schemasFor, textAs } from "../route-schema.js";

type Sample = readonly [labels: Readonly<Record<string, string>>, value: number];

const RUNS_COUNTED = 1000;
const schema = schemasFor("Monitoring");

/** In Prometheus's text format. No label holds free text: they are keys and states. */
function gauge(name: string, help: string, samples: number | readonly Sample[]): string {
  const lines = (typeof samples === "number" ? [[{}, samples] as Sample] : samples).map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}=${JSON.stringify(text)}`);
    return `medallion_${name}${pairs.length > 0 ? `{${pairs}}` : ""} ${value}\n`;
  });
  return `# HELP medallion_${name} ${help}\n# TYPE medallion_${name} gauge\n${lines.join("")}`;
}

function tally(label: string, kinds: readonly string[], found: readonly string[]): Sample[] {
  return kinds.map((kind) => [{ [label]: kind }, found.filter((each) => each === kind).length]);
}

export const monitoringRoutes: Routes = (app, { definitions, monitor }) => {
  app.get(
    "/healthz",
    {
      config: { medallionAccess: "public" },
      schema: schema("The server is up", object({ status: oneOf("ok") })),
    },
    async () => ({ status: "ok" as const }),
  );

  app.get("/metrics", { schema: schema("For Prometheus", textAs("text/plain")) }, async (_, reply) => {
    const [{ graph }, runs, queue] = await Promise.all([
      monitor.recent(),
      definitions.workspace.runs.list({ limit: RUNS_COUNTED }),
      definitions.workspace.queueStats(),
    ]);
    const { nodes } = graph;
    const perAsset = (value: (node: (typeof nodes)[number]) => number | boolean): Sample[] =>
      nodes.map((node) => [{ asset: node.key }, Number(value(node))]);
    const states = nodes.map(({ state }) => state);
    const statuses = runs.map(({ status }) => status);
    reply.type("text/plain; version=0.0.4; charset=utf-8");
    return [
      gauge("assets", "Assets, by state.", tally("state", ["current", "stale", "missing"], states)),
      gauge("assets_stale", "Assets that are stale.", states.filter((state) => state === "stale").length),
      gauge("assets_late", "Assets that are late.", nodes.filter(({ freshness }) => freshness === "late").length),
      gauge(
        "asset_current",
        "1 if the asset is current.",
        perAsset(({ state }) => state === "current"),
      ),
      gauge(
        "asset_late",
        "1 if the asset is late.",
        perAsset(({ freshness }) => freshness === "late"),
      ),
      gauge(
        "asset_failed",
        "1 if the asset's last step failed.",
        perAsset(({ failure }) => failure !== null),
      ),
      gauge(
        "asset_rows",
        "The rows in the asset's table.",
        perAsset(({ rows }) => rows),
      ),
      gauge(
        "runs",
        `The latest ${RUNS_COUNTED} runs, by status.`,
        tally("status", ["queued", "running", "succeeded", "failed", "cancelled"], statuses),
      ),
      gauge("queue_depth", "Steps that are ready, and that no worker has begun.", queue.depth),
      gauge("workers", "Live worker processes.", queue.workers),
      gauge("lake_readable", "0 if the lake could not be read, so the rest is as last seen.", Number(!graph.lakeError)),
    ].join("");
  });
};
