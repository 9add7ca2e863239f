import type { FastifyRequest } from "fastify";
import {
  ControlTableEditor,
  expectFields,
  Ingestion,
  MedallionError,
  messageOf,
  type RowName,
} from "../../../runtime/api/internal.js";
import type {
  IngestionEdit,
  IngestionLogsView,
  IngestionTable,
  IngestionView,
  NewIngestionRow,
} from "../../api/index.js";
import type { Routes } from "../context.js";
import * as schemas from "../schemas/ingestion.js";
import { integer, object, schemasFor, text } from "../schemas/json-schema.js";

type OfTable = { Params: { schema: string; table: string } };
type OfLogs = { Querystring: { schema?: string; table?: string; limit?: number } };

const ONE_TABLE = "/api/ingestion/:schema/:table";

const schema = schemasFor("Ingestion");
const params = object<OfTable["Params"]>({ schema: text, table: text });
const querystring = object<OfLogs["Querystring"]>({
  schema: [text],
  table: [text],
  limit: [{ ...integer, minimum: 1, maximum: 10_000, default: 200 }],
});

const rowOf = ({ params }: FastifyRequest<OfTable>): RowName => ({
  schema_name: params.schema,
  table_name: params.table,
});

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
    { schema: schema("The control table: what is copied from the database", schemas.tables) },
    view,
  );

  app.get<OfLogs>(
    "/api/ingestion/logs",
    { schema: schema("The loads, newest first", schemas.logs, { querystring }) },
    async ({ query }): Promise<IngestionLogsView> => ({
      logs: (await ingestion()?.log.search({ ...query, limit: query.limit as number })) ?? [],
    }),
  );

  app.post<{ Body: NewIngestionRow }>(
    "/api/ingestion",
    { preValidation, schema: schema("Add a table", schemas.table, { body: schemas.newRow, status: 201 }) },
    async ({ body }, reply): Promise<IngestionTable> => {
      const table = await editing((editor) => editor.add(body));
      reply.code(201);
      return table;
    },
  );

  app.patch<OfTable & { Body: IngestionEdit }>(
    ONE_TABLE,
    { preValidation, schema: schema("Edit a table's row", schemas.table, { params, body: schemas.edit }) },
    (request): Promise<IngestionTable> => editing((editor) => editor.update(rowOf(request), request.body)),
  );

  for (const [verb, summary] of Object.entries({ activate: "Switch a table on", deactivate: "Switch a table off" })) {
    app.patch<OfTable>(
      `${ONE_TABLE}/${verb}`,
      { schema: schema(summary, schemas.table, { params }) },
      (request): Promise<IngestionTable> =>
        editing((editor) => editor.update(rowOf(request), { active: verb === "activate" })),
    );
  }

  app.delete<OfTable>(
    ONE_TABLE,
    { schema: schema("Remove a table's row. Its Delta tables stay", schemas.tables, { params }) },
    async (request): Promise<IngestionView> => {
      await editing((editor) => editor.remove(rowOf(request)));
      return view();
    },
  );
};
