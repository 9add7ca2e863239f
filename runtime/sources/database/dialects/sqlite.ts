import { existsSync } from "node:fs";
import { parse } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { DataType } from "../../../define/data-type.js";
import type { Address } from "../address.js";
import {
  allRows,
  BATCH_ROWS,
  type Bound,
  boundText,
  type CatalogueRow,
  type Connection,
  type Dialect,
  decimalOrText,
  loadDriver,
  type Mapping,
  plain,
  splitType,
  tablesFrom,
} from "../dialect.js";

const CATALOGUE = `
  SELECT ?, t.name, NULL, c.name, c.type, CASE WHEN c."notnull" THEN 'NO' ELSE 'YES' END, NULL, CAST(c.pk AS TEXT)
  FROM sqlite_master t, pragma_table_xinfo(t.name) c
  WHERE t.type IN ('table', 'view') AND t.name = ? COLLATE NOCASE AND c.hidden <> 1
  ORDER BY c.cid`;

const withZone = (value: unknown): unknown =>
  typeof value === "string" && /:\d\d(\.\d+)?$/.test(value) && !/[+-]\d\d:\d\d$/.test(value) ? `${value}Z` : value;

const withTime = (value: unknown): unknown =>
  typeof value === "string" && value.length === "2024-01-31".length ? `${value} 00:00` : value;

/** The driver cuts text at a NUL and replaces bad bytes, so such text crosses as bytes. */
function textIn(encoding: string): Mapping {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  const parse = (value: unknown): unknown => {
    if (!(value instanceof Uint8Array)) return String(value);
    try {
      return decoder.decode(value);
    } catch {
      return value;
    }
  };
  const select = (column: string): string =>
    `CASE WHEN typeof(${column}) = 'text' AND ${column} NOT GLOB '*[^ -~]*' AND instr(${column}, char(0)) = 0 THEN ${column}
      WHEN typeof(${column}) = 'text' THEN CAST(${column} AS BLOB) ELSE ${column} END`;
  return { type: plain("string"), select, parse };
}

/** Any column may hold any value. One that belies the declared type is passed on as it is, to be refused. */
function mapType(type: string, text: Mapping): Mapping {
  const { name, sizes } = splitType(type);
  if (/^(bool|boolean|bit)$/.test(name)) {
    return { type: plain("boolean"), parse: (value: unknown) => (value === 0n || value === 1n ? value === 1n : value) };
  }
  if (/^(tiny|small|medium)int$|^int[24]$/.test(name)) return { type: plain("int") };
  if (/^(unsigned )?(big ?)?int(eger|8)?( unsigned)?$/.test(name)) return { type: plain("bigint") };
  if (/^(small)?money$/.test(name)) return { type: decimalOrText(name === "money" ? 19 : 10, 4) };
  if (/^(decimal|numeric)$/.test(name)) {
    const decimal = decimalOrText(sizes[0] ?? 0, sizes[1] ?? 0);
    return decimal.kind === "decimal" ? { type: decimal } : text;
  }
  if (/real|floa|doub/.test(name)) return { type: plain("double") };
  if (name === "date") return { type: plain("date") };
  if (/^(timestamptz|timestamp with time zone)$/.test(name)) return { type: plain("timestamp"), parse: withZone };
  if (/^(datetime2?|timestamp)$/.test(name)) return { type: plain("timestampNtz"), parse: withTime };
  return /blob|binary/.test(name) ? { type: plain("binary") } : text;
}

function valueFor({ value, type: { kind } }: Bound): string | bigint | null {
  if (value === null) return null;
  if (kind === "int" || kind === "bigint") return BigInt(value);
  if (kind === "boolean") return value === "true" ? 1n : 0n;
  // Times are compared as text, so they are spelt as SQLite's own functions spell them.
  return kind.startsWith("timestamp") ? value.replace("T", " ").replace(/\.?0*Z?$/, "") : value;
}

const isFractional = ({ kind }: DataType): boolean => kind === "double" || kind === "decimal";

/** The driver binds a number that is a hair above a whole one, such as 1e-17, as that whole one. Its negative is safe. */
function factorsOf({ value }: Bound): [number | null, number] {
  if (value === null) return [null, 1];
  const number = Number(value);
  const sign = !Number.isInteger(number) && number - Math.floor(number) < Number.EPSILON ? -1 : 1;
  return [number * sign, sign];
}

async function connect({ database: file }: Address, timeoutMs: number): Promise<Connection> {
  const { DatabaseSync } = await loadDriver("@photostructure/sqlite@1", () => import("@photostructure/sqlite"));
  if (!existsSync(file)) throw new Error("there is no such file");
  const client = new DatabaseSync(file, { readOnly: true, timeout: timeoutMs });
  // The driver's iterator does not keep its statement alive, and crashes the process once that has been collected.
  let running: { readonly statement: object; readonly rows: Iterator<unknown> } | undefined;
  return {
    async *stream({ text, values }) {
      const statement = client.prepare(text);
      statement.setReadBigInts(true);
      statement.setReturnArrays(true);
      const rows = statement.iterate(
        ...values.flatMap<string | number | bigint | null>((bound) =>
          isFractional(bound.type) ? factorsOf(bound) : valueFor(bound),
        ),
      );
      running = { statement, rows };
      let batch: unknown[][] = [];
      for (let row = rows.next(); !row.done; row = rows.next()) {
        if (batch.push(row.value as unknown[]) < BATCH_ROWS) continue;
        yield batch;
        batch = [];
        // The driver blocks, so everything else gets a turn between batches.
        await setImmediate();
        if (!client.isOpen) throw new Error("the connection was closed.");
      }
      running = undefined;
      yield batch;
    },
    async close() {
      if (!client.isOpen) return;
      // A query that is left unfinished would keep its lock on the file.
      running?.rows.return?.();
      client.close();
    },
  };
}

// Not double quotes: between those, SQLite may take the name of a column that has gone for a string.
const quote = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

export const sqlite: Dialect = {
  product: "SQLite",
  quoted: /'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]/s,
  connect,
  quote,
  tableText: ({ name }) => quote(name),
  placeholder: (_, type) => (isFractional(type) ? "(? * ?)" : "?"),
  // Text that is no time stays as it is, so that its row is still read, and refused.
  comparableTime: (value) => `coalesce(strftime('%Y-%m-%d %H:%M:%f', ${value}), ${value})`,
  async describe(connection, { schema = "main", name }, { settings, database }) {
    const schemas = ["main", settings.get("schema") ?? parse(database).name];
    const own = schemas.find((known) => known.toLowerCase() === schema.toLowerCase());
    if (own === undefined) return [];
    const [encoding] = await allRows<[string]>(connection, { text: "PRAGMA encoding", values: [] });
    const text = textIn(encoding?.[0] ?? "utf-8");
    const rows = await allRows<CatalogueRow>(connection, { text: CATALOGUE, values: [own, name].map(boundText) });
    return tablesFrom(rows, (type) => mapType(type, text));
  },
};
