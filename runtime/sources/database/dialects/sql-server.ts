import { setImmediate } from "node:timers/promises";
import type { Connection as Client } from "tedious";
import type { DataType } from "../../../define/data-type.js";
import { MedallionError } from "../../../errors.js";
import { type Address, isSwitchedOn, ROW_SECURITY_ADVICE } from "../address.js";
import {
  allRows,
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
import { RowQueue } from "../row-queue.js";

const commentOn = (column: string): string => `(SELECT CONVERT(nvarchar(4000), p.value) FROM sys.extended_properties p
  WHERE p.class = 1 AND p.major_id = o.object_id AND p.minor_id = ${column} AND p.name = 'MS_Description')`;

/** An alias counts as the type beneath it. The CLR types share the system type 240, so they go by their own names. */
const CATALOGUE = `
  SELECT s.name, o.name, ${commentOn("0")}, c.name,
    CONCAT(t.name, CASE
      WHEN t.name IN ('decimal', 'numeric') THEN CONCAT('(', c.precision, ',', c.scale, ')')
      WHEN t.name IN ('datetime2', 'datetimeoffset', 'time') THEN CONCAT('(', c.scale, ')') END),
    CASE WHEN c.is_nullable = 1 THEN 'YES' ELSE 'NO' END, ${commentOn("c.column_id")},
    (SELECT CONVERT(varchar(3), k.key_ordinal) FROM sys.indexes i
     JOIN sys.index_columns k ON k.object_id = i.object_id AND k.index_id = i.index_id
     WHERE i.object_id = o.object_id AND i.is_primary_key = 1 AND k.column_id = c.column_id),
    (SELECT MIN(y.name) FROM sys.security_predicates r JOIN sys.security_policies y ON y.object_id = r.object_id
     WHERE r.target_object_id = o.object_id AND r.predicate_type = 0 AND y.is_enabled = 1)
  FROM sys.objects o
  JOIN sys.schemas s ON s.schema_id = o.schema_id
  JOIN sys.columns c ON c.object_id = o.object_id
  CROSS APPLY (SELECT TYPE_NAME(CASE WHEN c.system_type_id = 240 THEN c.user_type_id ELSE c.system_type_id END) AS name) t
  WHERE o.type IN ('U', 'V') AND LOWER(s.name) = LOWER(COALESCE(@p1, SCHEMA_NAME())) AND LOWER(o.name) = LOWER(@p2)
  ORDER BY o.object_id, c.column_id`;

const converted =
  (type: string, style?: number) =>
  (column: string): string =>
    `CONVERT(${type}, ${column}${style === undefined ? "" : `, ${style}`})`;

/** The driver makes a double of every decimal and a `Date` of every time, so those cross as text. */
function mapType(type: string): Mapping {
  const { name, sizes } = splitType(type);
  const text = plain("string");
  switch (name) {
    case "tinyint":
    case "smallint":
    case "int":
      return { type: plain("int") };
    case "bigint":
      return { type: plain("bigint"), parse: BigInt };
    case "bit":
      return { type: plain("boolean") };
    case "decimal":
    case "numeric":
      return { type: decimalOrText(sizes[0] ?? 18, sizes[1] ?? 0), select: converted("varchar(42)") };
    case "money":
    case "smallmoney":
      // Straight to text, it would keep two decimals of its four.
      return {
        type: decimalOrText(name === "money" ? 19 : 10, 4),
        select: (column) => `CONVERT(varchar(42), CAST(${column} AS decimal(19,4)))`,
      };
    case "real":
    case "float":
      return { type: plain("double") };
    case "date":
      return { type: plain("date"), select: converted("varchar(10)", 23) };
    case "smalldatetime":
    case "datetime":
    case "datetime2":
      // Delta stops at microseconds, and a seventh digit is not dropped unasked.
      return { type: sizes[0] === 7 ? text : plain("timestampNtz"), select: converted("varchar(27)", 121) };
    case "datetimeoffset":
      // A Delta timestamp would lose the offset.
      return { type: text, select: converted("varchar(34)", 126) };
    case "time":
      return { type: text, select: converted("varchar(16)", 121) };
    case "uniqueidentifier":
      return { type: text, select: (column) => `LOWER(CONVERT(char(36), ${column}))` };
    case "hierarchyid":
      return { type: text, select: (column) => `${column}.ToString()` };
    case "geography":
    case "geometry":
      return { type: text, select: (column) => `${column}.AsTextZM()` };
    case "binary":
    case "varbinary":
    case "image":
    case "timestamp":
      return { type: plain("binary"), select: converted("varbinary(max)") };
    case "nchar":
    case "nvarchar":
      return { type: text };
    default:
      // Also `varchar`: the driver has no character for five bytes of code page 1252, and the server has.
      return { type: text, select: converted("nvarchar(max)") };
  }
}

function castOf(type: DataType): string | undefined {
  if (type.kind === "decimal") return `decimal(${type.precision},${type.scale})`;
  const renamed = { boolean: "bit", double: "float", timestamp: "datetimeoffset", timestampNtz: "datetime2" };
  return type.kind === "string" ? undefined : ((renamed as Partial<Record<string, string>>)[type.kind] ?? type.kind);
}

/** Told to encrypt, the driver still signs in in the clear if the server says that it cannot. */
function requireEncryption(client: Client): void {
  let isSecure = false;
  client.on("secure", () => {
    isSecure = true;
  });
  const signIn = client.sendLogin7Packet.bind(client);
  client.sendLogin7Packet = () => {
    if (!isSecure) throw new Error("it offers no encryption. To go without, add encrypt=false to the URL");
    signIn();
  };
}

async function connect(address: Address, timeoutMs: number): Promise<Connection> {
  const { default: driver } = await loadDriver("tedious@19", () => import("tedious"));
  const encrypt = isSwitchedOn(address, "encrypt", true);
  const client = new driver.Connection({
    server: String(address.host),
    authentication: { type: "default", options: { userName: address.user, password: address.password } },
    options: {
      port: Number(address.port),
      ...(address.database && { database: address.database }),
      appName: "medallion",
      encrypt,
      trustServerCertificate: isSwitchedOn(address, "trustServerCertificate", false),
      connectTimeout: timeoutMs,
      // The step's own timeout bounds a query.
      requestTimeout: 0,
    },
  });
  if (encrypt) requireEncryption(client);
  let running: RowQueue | undefined;
  client.on("error", (error) => running?.fail(error));
  await new Promise<void>((resolve, reject) => client.connect((error) => (error ? reject(error) : resolve())));
  return {
    async *stream({ text, values }) {
      const request = new driver.Request(text, (error) => (error ? queue.fail(error) : queue.end()));
      const queue = new RowQueue(request);
      running = queue;
      for (const [index, { value }] of values.entries())
        request.addParameter(`p${index + 1}`, driver.TYPES.NVarChar, value);
      request.on("row", (cells: { value: unknown }[]) => queue.add(cells.map(({ value }) => value)));
      client.execSql(request);
      yield* queue.batches();
    },
    async cancel() {
      client.cancel();
      // The driver writes its request on a later turn.
      await setImmediate();
    },
    async close() {
      running?.fail(new Error("the connection was closed."));
      client.close();
    },
  };
}

export const sqlServer: Dialect = {
  product: "SQL Server",
  quoted: /'(?:[^']|'')*'|"(?:[^"]|"")*"|\[(?:[^\]]|\]\])*\]/s,
  connect,
  quote: (name) => `[${name.replaceAll("]", "]]")}]`,
  placeholder: (position, type) => (castOf(type) ? `CAST(@p${position} AS ${castOf(type)})` : `@p${position}`),
  async describe(connection, { schema, name }, address) {
    const query = { text: CATALOGUE, values: [schema, name].map(boundText) };
    const rows = await allRows<CatalogueRow>(connection, query);
    // After the usual fields comes the policy that filters the table, if there is one that this user may see.
    const policy = rows.map((row) => row.at(8)).find(Boolean);
    if (policy && !isSwitchedOn(address, "rowSecurity", false)) {
      const message = `the row-level security policy "${policy}" filters ${name}. ${ROW_SECURITY_ADVICE}.`;
      throw new MedallionError("DATABASE_FAILED", message);
    }
    return tablesFrom(rows, mapType);
  },
  rowHash(expressions) {
    // Not CHECKSUM, which is blind to many changes.
    const row = `SELECT ${expressions.map((expression, index) => `${expression} AS c${index}`).join(", ")} FOR JSON PATH`;
    return `CAST(CAST(SUBSTRING(HASHBYTES('SHA2_256', (${row})), 1, 7) AS bigint) AS decimal(38,0))`;
  },
};
