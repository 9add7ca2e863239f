import type { Connector, ConnectorContext, ConnectorReadContext } from "../define/body.js";
import type { DataType, Field } from "../define/data-type.js";
import type { Destination } from "../define/destination.js";
import { type Duration, parseDuration } from "../define/duration.js";
import { localBounds, zonelessWarning } from "../define/period-bounds.js";
import { expectOptions, expectType, expectWhole, refuse } from "../define/validation.js";
import { boundUses, withLocalBounds } from "./database/bounds.js";
import { asDeclared } from "./database/declared-type.js";
import { type Bound, boundText, plain } from "./database/dialect.js";
import { splitFilter, tokenizeFilter } from "./database/filter.js";
import { type IntoOptions, tableDestination } from "./database/into/destination.js";
import { MOST_RANGES } from "./database/ranges.js";
import { type Reading, readRows } from "./database/read.js";
import { findColumn } from "./database/select.js";
import { Source } from "./database/source.js";
import { withFixedInstants } from "./database/zones.js";

export interface DatabaseOptions {
  /** By default `"5s"`. */
  readonly connectTimeout?: Duration;
  /** False spares the database the checksum, a scan of the selected rows, by which a change is noticed. */
  readonly observe?: boolean;
}

export interface TableOptions {
  /** By default the connection's own. */
  readonly schema?: string;
  /**
   * A condition in the database's SQL. `:name` binds one of the asset's parameters, or `:partition`, `:partition_start`
   * or `:partition_end`. With `_local` or `_utc` after its name, a bound is a time with no zone.
   */
  readonly filter?: string;
  /** Reads so many ranges of a column of numbers, dates or timestamps at once. */
  readonly ranges?: {
    /** The column whose values are divided. */
    readonly column: string;
    /** How many ranges. */
    readonly count: number;
  };
}

/** What `database()` gives. */
export interface Database {
  /** For `from`: reads the asset's columns from a table or a view. */
  table(name: string, options?: TableOptions): Connector;
  /** For an output's `to`: replaces a table's rows, or the partition's, in one transaction. Not for SQL Server. */
  into(name: string, options?: IntoOptions): Destination;
  /** Not part of the API. */
  readonly "~source": unknown;
}

/** Not every database has the small types, so their values are bound as wider ones. */
function boundType(type: DataType): DataType {
  if (type.kind === "tinyint" || type.kind === "smallint") return plain("int");
  return type.kind === "float" ? plain("double") : type;
}

function valuesOf({ asset, params, partition }: ConnectorContext): Map<string, Bound> {
  const values = new Map<string, Bound>();
  for (const [name, { type }] of Object.entries(asset.params)) {
    const value = params[name] === null ? null : String(params[name]);
    if (type.kind !== "array") values.set(name, { value, type: boundType(type) });
  }
  if (partition) values.set("partition", boundText(partition.key));
  const local = localBounds(asset, partition?.key);
  for (const edge of ["start", "end"] as const) {
    const value = partition?.[edge];
    if (!value || !local) continue;
    values.set(`partition_${edge}`, { value, type: plain("timestamp") });
    for (const [name, time] of Object.entries({ local: local[edge], utc: value.slice(0, -1) })) {
      if (!values.has(`partition_${edge}_${name}`))
        values.set(`partition_${edge}_${name}`, { value: time, type: plain("timestampNtz") });
    }
  }
  return values;
}

/** Only the catalogue knows the type of a column that the asset does not declare, so `check` cannot warn of that one. */
function warningOfZoneless(reading: Reading, { asset, partition, log }: ConnectorReadContext, filter: string): Reading {
  const meetsZoneless = (columns: readonly Field[]): boolean =>
    boundUses(splitFilter(filter), columns).includes("zoneless");
  const select: Reading["select"] = (table) => {
    const isOffUtc = partition?.start !== `${localBounds(asset, partition?.key)?.start}Z`;
    if (isOffUtc && meetsZoneless(table.columns) && !meetsZoneless(asset.columns))
      log.warn(zonelessWarning("another zone", ":"));
    return reading.select(table);
  };
  return { ...reading, select };
}

function tableConnector(source: Source, name: string, options: TableOptions): Connector {
  if (typeof name !== "string" || name === "") refuse("table() needs the name of a table or a view.");
  expectOptions(options, ["schema", "filter", "ranges"], "table()");
  const { schema, filter = "", ranges } = options;
  expectType(schema, "string", "schema");
  expectType(filter, "string", "filter");
  if (ranges !== undefined) {
    expectOptions(ranges, ["column", "count"], "ranges");
    expectType(ranges.column ?? null, "string", "ranges.column");
    expectWhole(ranges.count, 1, "ranges.count");
    if (ranges.count > MOST_RANGES) refuse(`ranges.count can be at most ${MOST_RANGES}, since each is a connection.`);
  }
  const reading = (context: ConnectorContext, bounds: "local" | "as written" = "local"): Reading => {
    const server = source.server(context.root);
    const { dialect } = server;
    const tokens = tokenizeFilter(filter.trim(), dialect);
    const select: Reading["select"] = (table) => {
      const columns = context.asset.columns.map(
        ({ name, type }) => [name, asDeclared(findColumn(table, name), type)] as const,
      );
      const written = { dialect, filter: tokens, values: valuesOf(context), table, columns };
      if (bounds === "as written") return written;
      const local = withLocalBounds(tokens, [...table.columns, ...context.asset.columns], dialect);
      return withFixedInstants({ ...written, filter: local });
    };
    return { server, table: { schema, name }, select, ranges };
  };
  return {
    "~connector": { database: [schema ?? null, name], filter },
    "~bounds": (asset, root) => {
      const uses = boundUses(splitFilter(filter), asset.columns);
      const comparesText = source.serverIfKnown(root)?.dialect.comparableTime !== undefined;
      const changes = uses.flatMap((meets) => (meets === "date" || meets === "cast" ? meets : []));
      return {
        changes: comparesText && changes.includes("date") ? ["text"] : changes,
        meetsZoneless: uses.includes("zoneless"),
      };
    },
    ...(source.observes && {
      observe: async (context) => source.observe(reading(context), context),
      "~probe": async (context) => source.probe(reading(context), context.signal),
    }),
    "~observeAsReleased": async (context) => source.releasedChecksum(reading(context, "as written"), context.signal),
    read: (context) => readRows(warningOfZoneless(reading(context), context, filter), context),
  };
}

/**
 * A PostgreSQL, MySQL, SQL Server or SQLite database, by its URL. A function is asked at each use, and nothing
 * connects until then.
 *
 * @example
 * const shop = database(process.env.SHOP_URL);
 * bronze("orders", { from: shop.table("orders"), columns: { id: t.int(), amount: t.decimal(10, 2) } });
 */
export function database(
  url: string | undefined | (() => string | undefined),
  options: DatabaseOptions = {},
): Database {
  if (typeof url !== "function") expectType(url, "string", "The database's URL");
  expectOptions(options, ["connectTimeout", "observe"], "database()");
  expectType(options.observe, "boolean", "observe");
  const timeoutMs = parseDuration(options.connectTimeout ?? "5s", "connectTimeout");
  const source = new Source(typeof url === "function" ? url : () => url, timeoutMs, options.observe ?? true);
  return {
    "~source": source,
    table: (name, settings = {}) => tableConnector(source, name, settings),
    into: (name, settings = {}) => tableDestination(source, name, settings),
  };
}
