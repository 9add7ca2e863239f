import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { FastifyBaseLogger, FastifyInstance } from "fastify";
import type { Access } from "./access.js";
import type { SqlConsole } from "./console/sql-console.js";
import type { Definitions } from "./live/definitions.js";
import type { EventStream } from "./live/event-stream.js";
import type { Monitor } from "./live/monitor.js";
import type { ServerOptions } from "./options.js";
import type { TypesFromSchemas } from "./route-schema.js";

export interface ServerContext {
  readonly options: ServerOptions;
  readonly access: Access;
  /** Ask it for the workspace in each request: under `watch` that changes. */
  readonly definitions: Definitions;
  readonly monitor: Monitor;
  readonly events: EventStream;
  readonly sql: SqlConsole;
}

type App = FastifyInstance<Server, IncomingMessage, ServerResponse, FastifyBaseLogger, TypesFromSchemas>;

/** A file of routes. List it in routes/index.ts. A GET needs a viewer, and the rest an operator, unless `config` says. */
export type Routes = (app: App, context: ServerContext) => void | Promise<void>;
