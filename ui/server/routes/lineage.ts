import { columnLineage, isMedallionError, MedallionError } from "../../../runtime/api/internal.js";
import type { ColumnLineage, LineageEdge, LineageEnd, LineageSide } from "../../api/index.js";
import type { Routes } from "../context.js";
import { list, object, oneOf, orNull, schemasFor, text } from "../schemas/json-schema.js";

type OfColumn = { Params: { key: string }; Querystring: { column: string } };

const end = { asset: text, column: orNull(text) };
const side = object<LineageSide>({
  edges: list(
    object<LineageEdge>({
      from: object<LineageEdge["from"]>({ asset: text, column: text }),
      to: object<LineageEnd>(end),
      role: oneOf("copy", "compute", "aggregate", "window", "filter", "join", "group", "sort"),
    }),
  ),
  unknown: list(object<LineageSide["unknown"][number]>({ ...end, reason: text })),
});

const schema = schemasFor("Assets")(
  "Where a column comes from, and what it feeds",
  object<ColumnLineage>({ asset: text, column: text, upstream: side, downstream: side }),
  {
    params: object<OfColumn["Params"]>({ key: { ...text, description: "As silver.taxi_trips." } }),
    querystring: object<OfColumn["Querystring"]>({ column: text }),
  },
);

export const lineageRoutes: Routes = (app, { definitions }) => {
  app.get<OfColumn>("/api/assets/:key/lineage", { schema }, ({ params, query }) =>
    columnLineage(definitions.workspace.project, `${params.key}.${query.column}`).catch((error: unknown) => {
      const isAbsent = isMedallionError(error) && (error.code === "UNKNOWN_ASSET" || error.code === "UNKNOWN_COLUMN");
      throw isAbsent ? new MedallionError("NOT_FOUND", error.message) : error;
    }),
  );
};
