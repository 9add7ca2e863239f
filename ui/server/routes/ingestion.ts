import type { Static } from "@sinclair/typebox";
import type { FastifyRequest } from "fastify";
import {
  ControlTableEditor,
  expectFields,
  Ingestion,
  MedallionError,
  messageOf,
  type RowName,
} from "../../../runtime/api/internal.js";
import {
  IngestionEdit,
  IngestionLogsView,
  IngestionTable,
  IngestionView,
  NewIngestionRow,
} from "../../api/ingestion.js";
import { integer, object, optional, text, withDefault } from "../../api/json-schema.js";
import type { Routes } from "../context.js";
import { schemasFor } from "../route-schema.js";

const ONE_TABLE = "/api/ingestion/:schema/:table";

const schema = schemasFor("Ingestion");
const params = object({ schema: text, table: text });
const querystring = object({
  schema: optional(text),
  table: optional(text),
  limit: withDefault({ ...integer, minimum: 1, maximum: 10_000 }, 200),
});

const rowOf = (path: Static<typeof params>): RowName => ({ schema_name: path.schema, table_name: path.table });

/** Before the schema, which would turn a null `active` into false, and a number into a filter. */
async function preValidation({ body }: FastifyRequest): Promise<void> {
  try {
    expectFields(body);
  } catch (error) {
    throw new MedallionError("CONTROL_ROW_INVALID", `The row was not saved: ${messageOf(error)}`);
  }
}

export const ingestionRoutes: Routes = (app, { definitions, monitor }) => {
  const ingestion = (): Ingestion | undefined => Ingestion.of(definitions.workspace.project);

  async function view(): Promise<IngestionView> {
    const found = ingestion();
    return { configured: found !== undefined, tables: found ? await new ControlTableEditor(found).tables() : [] };
  }

  async function editing<T>(edit: (editor: ControlTableEditor) => Promise<T>): Promise<T> {
    const found = ingestion();
    if (!found)
      throw new MedallionError("NOT_FOUND", "This project copies no database. Add copyTables() to its assets.");
    const result = await edit(new ControlTableEditor(found));
    monitor.nudge();
    return result;
  }

  app.get(
    "/api/ingestion",
    { schema: schema("The control table: what is copied from the database", IngestionView) },
    view,
  );

  app.get(
    "/api/ingestion/logs",
    { schema: schema("The loads, newest first", IngestionLogsView, { querystring }) },
    async ({ query }) => ({
      logs: (await ingestion()?.log.search(query)) ?? [],
    }),
  );

  app.post(
    "/api/ingestion",
    { preValidation, schema: schema("Add a table", IngestionTable, { body: NewIngestionRow, status: 201 }) },
    async ({ body }, reply) => {
      const table = await editing((editor) => editor.add(body));
      reply.code(201);
      return table;
    },
  );

  app.patch(
    ONE_TABLE,
    { preValidation, schema: schema("Edit a table's row", IngestionTable, { params, body: IngestionEdit }) },
    (request) => editing((editor) => editor.update(rowOf(request.params), request.body)),
  );

  for (const [verb, summary] of Object.entries({ activate: "Switch a table on", deactivate: "Switch a table off" })) {
    app.patch(`${ONE_TABLE}/${verb}`, { schema: schema(summary, IngestionTable, { params }) }, (request) =>
      editing((editor) => editor.update(rowOf(request.params), { active: verb === "activate" })),
    );
  }

  app.delete(
    ONE_TABLE,
    { schema: schema("Remove a table's row. Its Delta tables stay", IngestionView, { params }) },
    async (request) => {
      await editing((editor) => editor.remove(rowOf(request.params)));
      return view();
    },
  );
};
