import { createHash } from "node:crypto";
import { open } from "node:fs/promises";
import { relative } from "node:path";
import type { ConnectorContext } from "../define/body.js";
import type { Server } from "../sources/database/server.js";
import type { ControlRow } from "./control-row.js";
import type { LoadLog } from "./load-log.js";

/** What makes an incremental table stale, besides its recent rows. */
export type Circumstances = {
  /** How many times it has been pointed at another database. */
  readonly moves: number;
  /** The checksum of the rows whose cursor is null. Null if there can be none, or the source is not observed. */
  readonly nulls: string | null;
  /** How many times `reconcile` has come due. */
  readonly reconciles: number;
};

/** Committed with the rows, so it is never ahead of them. The first release stored only `day` and `basis`. */
export type LastLoad = {
  /** The day of the load, or its `run_date` if that was earlier. */
  readonly day: string;
  /** Stands for the server, the filter and the columns. If it changes, the next load takes every row. */
  readonly basis: string;
  /** Where the database was, and a sample of it if it is a file. */
  readonly place?: string;
  readonly sample?: string | null;
  readonly latest?: Circumstances;
  /** Those of the first load that recorded any. A token names only others, so that recording them changes no token. */
  readonly first?: Circumstances;
  /** When the table was last made equal to its source, in milliseconds. */
  readonly equalAt?: number;
};

/** Identifies the server in a token. A SQLite file's path is left out, since the project may be moved. */
export const originOf = ({ address: { host, port, database } }: Server): string =>
  host === null ? "file" : `${host}:${port}/${database}`;

export const placeIn = (root: string, server: Server): string =>
  server.address.host === null ? relative(root, server.address.database) : originOf(server);

const SAMPLED_BYTES = 1 << 20;

/** Tells a SQLite file that was moved from another one, by its size and both ends. Null for a server, or a file that is gone. */
export async function sampleOf({ address }: Server): Promise<string | null> {
  const file = address.host === null ? await open(address.database).catch(() => undefined) : undefined;
  if (!file) return null;
  try {
    const { size } = await file.stat();
    const hash = createHash("sha256").update(String(size));
    for (const position of [0, Math.max(0, size - SAMPLED_BYTES)]) {
      const { buffer, bytesRead } = await file.read({ buffer: Buffer.alloc(SAMPLED_BYTES), position });
      hash.update(buffer.subarray(0, bytesRead));
    }
    return hash.digest("hex");
  } finally {
    await file.close();
  }
}

/** Where the stored rows came from, if that is not this server. */
export async function formerPlace(
  { lastBuild, root }: ConnectorContext,
  server: Server,
  row: ControlRow,
  log: LoadLog,
): Promise<string | undefined> {
  if (!lastBuild?.memory) return undefined;
  const { place, sample } = lastBuild.memory as LastLoad;
  if (place !== undefined) {
    const isSame = place === placeIn(root, server) || (sample && sample === (await sampleOf(server)));
    return isSame ? undefined : place;
  }
  // The first release kept the host and port as parameters, and the database's name in the log.
  const loads = await log.search({ schema: row.schema_name, table: row.table_name, limit: 10_000 });
  const name = loads.find(({ error }) => error === null)?.source_catalog_name ?? server.databaseName;
  const { host = null, port = null } = lastBuild.params;
  if (name === server.databaseName && host === server.address.host && port === server.address.port) return undefined;
  return host === null ? name : `${host}:${port}/${name}`;
}
