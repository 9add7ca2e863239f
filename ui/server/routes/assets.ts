import {
  type AssetDefinition,
  expectTable,
  literal,
  MedallionError,
  messageOf,
  readFailedRows,
  scanAsset,
  scanQuarantine,
  type TableState,
} from "../../../runtime/api/internal.js";
import { AssetView, ChecksView, CodeView, PartitionsView, PartitionView, VersionsView } from "../../api/assets.js";
import { integer, object, optional, text, withDefault } from "../../api/json-schema.js";
import { Rows } from "../../api/queries.js";
import { callerGone } from "../console/caller-gone.js";
import type { Routes } from "../context.js";
import { checkResults, committedVersions } from "../live/history.js";
import type { Snapshot } from "../live/monitor.js";
import { schemasFor } from "../route-schema.js";
import { assetView } from "../views/asset.js";
import { codeView } from "../views/asset-code.js";
import { expectPartition, partitionsView, partitionView } from "../views/partitions.js";

const schema = schemasFor("Assets");
const params = object({ key: { ...text, description: "As silver.taxi_trips." } });
const previewMembers = {
  partition: optional(text),
  limit: withDefault({ ...integer, minimum: 1, maximum: 1000 }, 100),
};
const previewing = { params, querystring: object(previewMembers) };

/** Enough of the newest partitions to fill a preview, so that the files of the rest are never opened. */
function newestKeys(keys: readonly string[], ledger: TableState | undefined, limit: number): string[] {
  const chosen: string[] = [];
  let rows = 0;
  for (const key of keys.toReversed()) {
    const record = ledger?.partitions.get(key);
    if (record?.entry?.rows || record?.foreignVersion !== undefined) chosen.push(key);
    rows += record?.entry?.rows ?? 0;
    if (rows > limit) break;
  }
  return chosen;
}

export const assetRoutes: Routes = (app, { monitor, sql }) => {
  async function find(key: string, partition?: string): Promise<[Snapshot, AssetDefinition]> {
    const snapshot = await monitor.recent();
    let asset: AssetDefinition;
    try {
      asset = snapshot.scope.graph.get(key);
    } catch (error) {
      throw new MedallionError("NOT_FOUND", messageOf(error));
    }
    if (partition !== undefined) expectPartition(snapshot, asset, partition);
    return [snapshot, asset];
  }

  app.get(
    "/api/assets/:key",
    { schema: schema("An asset's definition, and its staleness traced to the cause", AssetView, { params }) },
    async (request) => assetView(...(await find(request.params.key))),
  );

  app.get(
    "/api/assets/:key/partitions",
    { schema: schema("The state of every partition", PartitionsView, { params }) },
    async (request) => partitionsView(...(await find(request.params.key))),
  );

  app.get(
    "/api/assets/:key/partition",
    {
      schema: schema("One partition", PartitionView, {
        params,
        querystring: object({ key: text }),
      }),
    },
    async (request) => partitionView(...(await find(request.params.key)), request.query.key),
  );

  app.get(
    "/api/assets/:key/preview",
    { schema: schema("Some rows: of one partition, or of the newest", Rows, previewing) },
    async ({ params: { key }, query: { partition, limit } }, reply) => {
      const [{ workspace, facts }, asset] = await find(key, partition);
      const { ledger, partitions } = facts.assets.get(asset.key) ?? {};
      const keys = partition === undefined ? newestKeys(partitions?.keys ?? [], ledger, limit) : [partition];
      const scan = await scanAsset(workspace.project, expectTable(asset), ledger, keys);
      return sql.head(workspace.project, scan, limit, callerGone(reply));
    },
  );

  app.get(
    "/api/assets/:key/quarantine",
    {
      schema: schema("Some of the rows that were set aside", Rows, {
        params,
        querystring: object({ ...previewMembers, check: optional(text) }),
      }),
    },
    async ({ params: { key }, query: { partition, limit, check } }, reply) => {
      const [{ workspace, facts }, asset] = await find(key, partition);
      const owner = asset.body.kind === "external" ? undefined : facts.assets.get(asset.key)?.ledger;
      const scan = await scanQuarantine(workspace.project, expectTable(asset), owner, partition);
      const wanted =
        check === undefined
          ? scan
          : {
              paths: scan.paths,
              sql: `SELECT * FROM (${scan.sql}) WHERE list_contains(_failed_checks, ${literal(check)})`,
            };
      return sql.head(workspace.project, wanted, limit, callerGone(reply));
    },
  );

  app.get(
    "/api/assets/:key/failed-rows",
    {
      schema: schema("The first 1,000 rows that failed a check in one step. No columns if none were kept", Rows, {
        params,
        querystring: object({ run: { ...text, pattern: "^[\\w-]{1,100}$" }, check: text, partition: optional(text) }),
      }),
    },
    async ({ params: { key }, query: { run, check, partition } }) => {
      const [{ workspace }, asset] = await find(key, partition);
      const kept = await readFailedRows(workspace.project, { asset: asset.key, run, partition, check });
      return { columns: [], rows: [], truncated: false, ...kept, elapsedMs: 0 };
    },
  );

  app.get(
    "/api/assets/:key/code",
    { schema: schema("The code that declares it", CodeView, { params }) },
    async (request) => {
      const [{ workspace }, asset] = await find(request.params.key);
      return codeView(workspace.project.root, asset);
    },
  );

  app.get(
    "/api/assets/:key/checks",
    { schema: schema("The latest results of its checks", ChecksView, { params }) },
    async (request) => {
      const [{ workspace }, { key }] = await find(request.params.key);
      return { results: await checkResults(workspace.project, key) };
    },
  );

  app.get(
    "/api/assets/:key/versions",
    { schema: schema("Its latest versions, with rows and durations", VersionsView, { params }) },
    async (request) => {
      const [{ workspace }, { key }] = await find(request.params.key);
      return { versions: await committedVersions(workspace.project, key) };
    },
  );
};
