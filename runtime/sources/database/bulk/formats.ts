import type { Product } from "../address.js";
import type { Selection } from "../select.js";
import type { Server } from "../server.js";
import type { LineFormat } from "./format.js";
import { mysqlLines } from "./mysql.js";
import { postgresLines } from "./postgres.js";
import { sqliteLines } from "./sqlite.js";

const FORMATS: Partial<Record<Product, LineFormat>> = {
  postgres: postgresLines,
  mysql: mysqlLines,
  sqlite: sqliteLines,
};

export const sendsLines = (server: Server): boolean => server.address.product in FORMATS;

/** Undefined if lines cannot carry these columns. */
export function lineFormatOf(server: Server, { columns }: Selection): LineFormat | undefined {
  const format = FORMATS[server.address.product];
  return columns.every(([, column]) => format?.carries(column)) ? format : undefined;
}
