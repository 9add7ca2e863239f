import {
  expectTable,
  isOutput,
  MedallionError,
  messageOf,
  profileOf,
  recentOddities,
} from "../../../runtime/api/internal.js";
import { object, optional, text } from "../../api/json-schema.js";
import { ColumnsView, OdditiesView, profile } from "../../api/profile.js";
import type { Routes } from "../context.js";
import { shared } from "../live/shared.js";
import { schemasFor } from "../route-schema.js";

const schema = schemasFor("Assets");
const ODDITIES_OF_AN_ASSET = 5;
const MOST_COLUMNS = 8;

const profileSchema = schema("An asset's rows, nulls and bounds over time", profile, {
  params: object({ key: { ...text, description: "As silver.taxi_trips." } }),
  querystring: object({ partition: optional({ ...text, description: "Gives the versions of this partition alone." }) }),
});
const columnsSchema = schema("The columns whose names hold a word", ColumnsView, {
  querystring: object({ search: text }),
});

export const profileRoutes: Routes = (app, { definitions, monitor }) => {
  app.get("/api/assets/:key/profile", { schema: profileSchema }, async ({ params, query }) => {
    const { project } = definitions.workspace;
    const graph = await project.graph();
    const asset = graph.assets.find(({ key }) => key === params.key);
    if (!asset) throw new MedallionError("NOT_FOUND", `There is no asset "${params.key}".`);
    return profileOf(project, expectTable(asset), query.partition);
  });

  // Apart from the graph, and one table at a time, so that the graph never waits for a log to be read.
  const findOddities = shared(async (): Promise<OdditiesView> => {
    const { facts, workspace } = await monitor.recent();
    const assets = [];
    for (const { asset, ledger } of facts.assets.values()) {
      if (!ledger || isOutput(asset)) continue;
      const found = await recentOddities(workspace.project, asset, ledger).catch((error: unknown) => {
        app.log.warn(`The statistics of ${asset.key} could not be read: ${messageOf(error)}`);
        return [];
      });
      if (found.length === 0) continue;
      assets.push({ key: asset.key, total: found.length, oddities: found.slice(0, ODDITIES_OF_AN_ASSET) });
    }
    return { assets };
  });
  app.get("/api/oddities", { schema: schema("What is far from its own past", OdditiesView) }, () => findOddities());

  app.get("/api/columns", { schema: columnsSchema }, async ({ query }) => {
    const word = query.search.toLowerCase();
    const { assets } = await definitions.workspace.project.graph();
    const found = assets.flatMap(({ key, tableColumns = [] }) =>
      tableColumns
        .filter(({ name }) => name.toLowerCase().includes(word))
        .map(({ name }) => ({ asset: key, column: name })),
    );
    found.sort((a, b) => a.column.length - b.column.length);
    return { columns: found.slice(0, MOST_COLUMNS), total: found.length };
  });
};
