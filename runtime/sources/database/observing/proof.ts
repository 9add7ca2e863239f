import { stat } from "node:fs/promises";
import { digest } from "../../../define/digest.js";
import type { Product } from "../address.js";
import { allRows, boundText, type Connection, type SourceTable } from "../dialect.js";
import { checksumQuery, type Selection } from "../select.js";
import type { Server } from "../server.js";

/** Something that changes with every committed write to the table. Undefined if the database has nothing that must. */
type Marker = (connection: Connection, table: SourceTable, server: Server) => Promise<unknown>;

/**
 * A snapshot names the transactions that have ended, in the whole cluster. Statistics are no proof, since they come late
 * and may be lost. A standby's snapshot is not shown whole, and an unlogged table is emptied by a crash.
 */
const POSTGRES = `
  WITH RECURSIVE family(id) AS (
    SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE n.nspname = $1 AND c.relname = $2
    UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = id)
  SELECT txid_current_snapshot()::text, extract(epoch FROM pg_postmaster_start_time())::text,
    extract(epoch FROM pg_conf_load_time())::text
  WHERE NOT pg_is_in_recovery() AND (
    SELECT bool_and(relkind IN ('r', 'p', 'm') AND relpersistence = 'p' AND NOT relrowsecurity)
    FROM pg_class JOIN family ON oid = id)`;

/** A virtual column may be computed from the clock. */
const INNODB_TABLE = `
  SELECT CAST(create_time AS CHAR), @@hostname, @@global.time_zone FROM information_schema.tables
  WHERE table_schema = ? AND table_name = ? AND table_type = 'BASE TABLE' AND engine = 'InnoDB' AND NOT EXISTS (
    SELECT 1 FROM information_schema.columns WHERE table_schema = ? AND table_name = ? AND extra LIKE '%VIRTUAL%')`;

const SQLITE_TABLE = "SELECT 1 FROM sqlite_master WHERE name = ? AND type = 'table' AND rootpage > 0";
/** A file that was written more lately could be written again without its times changing. */
const COARSEST_FILE_TIME_MS = 2000;

const MARKERS: Partial<Record<Product, Marker>> = {
  async postgres(connection, { schema, name }) {
    return (await allRows(connection, { text: POSTGRES, values: [schema, name].map(boundText) }))[0];
  },
  async mysql(connection, { schema, name }) {
    // The position of InnoDB's log, by MariaDB's name for it.
    const [position] = await allRows(connection, { text: "SHOW GLOBAL STATUS LIKE 'Innodb_lsn_current'", values: [] });
    const values = [schema, name, schema, name].map(boundText);
    const [table] = position ? await allRows(connection, { text: INNODB_TABLE, values }) : [];
    return table && [position, table];
  },
  async sqlite(connection, { name }, { address }) {
    const [table] = await allRows(connection, { text: SQLITE_TABLE, values: [boundText(name)] });
    const [[, , path] = []] = await allRows(connection, { text: "PRAGMA database_list", values: [] });
    // The file is not opened: closing it would drop the locks that SQLite holds on it in this process.
    const logged = await stat(`${path}-wal`).catch(() => undefined);
    const { ino, size, mtimeMs, ctimeMs } = await stat(address.database);
    const isSettled = Date.now() - Math.max(mtimeMs, ctimeMs) > COARSEST_FILE_TIME_MS;
    return table && isSettled && !logged?.size ? [ino, size, mtimeMs, ctimeMs] : undefined;
  },
};

const PLAIN_WORD = /^(and|or|not|in|is|null|between|like|true|false)$/i;
const FROM_THE_CLOCK = /now|today|tomorrow|yesterday|^current_|^local(time|timestamp)$|^utc_|^sysdate$/i;

/** Whether the filter only compares the table's columns with constants. Any other may select other rows tomorrow. */
function isConstant({ filter, table, values }: Selection): boolean {
  const tokens = filter.filter(({ kind }) => kind !== "blank");
  const isColumn = (name: string): boolean =>
    table.columns.some((each) => each.name.toLowerCase() === name.toLowerCase());
  return tokens.every(({ kind, text }, at) => {
    if (kind === "parameter") return !FROM_THE_CLOCK.test(values.get(text.slice(1))?.value ?? "");
    if (kind === "symbol") return /^[-+*/%<>=!(),.\d]$/.test(text);
    if (kind === "word" && PLAIN_WORD.test(text)) return true;
    if (FROM_THE_CLOCK.test(text) || tokens[at + 1]?.text === "(") return false;
    return text.startsWith("'") || isColumn(kind === "word" ? text : text.slice(1, -1));
  });
}

/** While this stays the same, the selected rows cannot have changed. Undefined where nothing can prove that. */
export async function proofOf(
  server: Server,
  connection: Connection,
  selection: Selection,
): Promise<string | undefined> {
  if (!isConstant(selection)) return undefined;
  const marker = await MARKERS[server.address.product]?.(connection, selection.table, server);
  if (marker === undefined) return undefined;
  const { host, port, database, user, settings } = server.address;
  const columns = selection.columns.map(([name, { sourceType, nullable }]) => [name, sourceType, nullable]);
  return digest(JSON.stringify([marker, host, port, database, user, `${settings}`, columns, checksumQuery(selection)]));
}
