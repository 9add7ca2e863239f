import { columnLineage, isMedallionError, MedallionError } from "../../../runtime/api/internal.js";
import { object, text } from "../../api/json-schema.js";
import { lineage } from "../../api/lineage.js";
import type { Routes } from "../context.js";
import { schemasFor } from "../route-schema.js";

const schema = schemasFor("Assets")("Where a column comes from, and what it feeds", lineage, {
  params: object({ key: { ...text, description: "As silver.taxi_trips." } }),
  querystring: object({ column: text }),
});

export const lineageRoutes: Routes = (app, { definitions }) => {
  app.get("/api/assets/:key/lineage", { schema }, ({ params, query }) =>
    columnLineage(definitions.workspace.project, `${params.key}.${query.column}`).catch((error: unknown) => {
      const isAbsent = isMedallionError(error) && (error.code === "UNKNOWN_ASSET" || error.code === "UNKNOWN_COLUMN");
      throw isAbsent ? new MedallionError("NOT_FOUND", error.message) : error;
    }),
  );
};
