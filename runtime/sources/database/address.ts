import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { declareSecret } from "../../define/secrets.js";
import { suggest } from "../../define/suggest.js";
import { MedallionError } from "../../errors.js";

export type Product = "postgres" | "mysql" | "sqlserver" | "sqlite";

/** A database's URL, taken apart. For SQLite, `database` is the file's path. */
export interface Address {
  readonly product: Product;
  readonly host: string | null;
  readonly port: number | null;
  readonly user: string;
  readonly password: string;
  readonly database: string;
  readonly settings: URLSearchParams;
  /** Queries are evaluated in UTC, and not in the server's time zone. */
  readonly isInUtc?: boolean;
}

/** The parameters that send a load to another server. Null keeps the URL's. */
export interface Endpoint {
  readonly host?: unknown;
  readonly port?: unknown;
}

const PRODUCTS = new Map<string, Product>([
  ["postgres", "postgres"],
  ["postgresql", "postgres"],
  ["mysql", "mysql"],
  ["mariadb", "mysql"],
  ["mssql", "sqlserver"],
  ["sqlserver", "sqlserver"],
  ["sqlite", "sqlite"],
]);

const USUAL_PORTS = { postgres: 5432, mysql: 3306, sqlserver: 1433 } as const;

/** A misspelt one must not quietly switch encryption off. PostgreSQL's are left to its driver. */
const SETTINGS: Partial<Record<Product, readonly string[]>> = {
  mysql: ["ssl", "sslrootcert", "trustServerCertificate", "serverPublicKey", "allowPublicKeyRetrieval"],
  sqlserver: ["encrypt", "trustServerCertificate", "rowSecurity"],
  sqlite: ["schema"],
};

/** Never repeats the URL, which may hold a password. */
function invalid(problem: string): MedallionError {
  return new MedallionError(
    "CONFIG_INVALID",
    `The database's URL ${problem}. Write it as postgres://, mysql:// or mssql://user:password@host:port/database, with special characters percent-encoded, or as sqlite:path.`,
  );
}

function takeApart(product: Product, url: string, root: string): Address {
  if (product === "sqlite") {
    const [path = "", query] = url.slice("sqlite:".length).split("?");
    const file = path.startsWith("///") ? fileURLToPath(`file:${path}`) : resolve(root, path.replace(/^\/\//, ""));
    const settings = new URLSearchParams(query);
    return { product, host: null, port: null, user: "", password: "", database: file, settings };
  }
  const { hostname, port, username, password, pathname, searchParams } = new URL(url);
  return {
    product,
    host: decodeURIComponent(hostname).replace(/^\[(.*)\]$/, "$1") || searchParams.get("host"),
    port: Number((product === "postgres" && searchParams.get("port")) || port || USUAL_PORTS[product]),
    user: decodeURIComponent(username),
    password: decodeURIComponent(password),
    database: decodeURIComponent(pathname.slice(1)),
    settings: searchParams,
  };
}

/** `root` is where a relative path starts. */
export function parseAddress(url: string, root: string): Address {
  const product = PRODUCTS.get(/^(\w+):/.exec(url)?.[1]?.toLowerCase() ?? "");
  if (!product) throw invalid("does not start with a known scheme");
  let address: Address;
  try {
    address = takeApart(product, url, root);
  } catch {
    throw invalid("cannot be read");
  }
  declareSecret(address.password);
  if (product !== "sqlite" && !address.host) throw invalid("has no host");
  const { port } = address;
  if (port !== null && !(Number.isInteger(port) && port >= 1 && port <= 65_535))
    throw invalid("has a port that is not a number from 1 to 65535");
  const known = SETTINGS[product];
  const unknown = known && [...address.settings.keys()].find((name) => !known.includes(name));
  if (known && unknown !== undefined) {
    throw new MedallionError(
      "CONFIG_INVALID",
      `The database's URL has no setting "${unknown}". ${suggest(unknown, known)}`,
    );
  }
  return address;
}

export function redirect(address: Address, { host, port }: Endpoint): Address {
  if (address.product === "sqlite" && (host || typeof port === "number")) {
    throw new MedallionError(
      "PARAM_INVALID",
      "the database is a SQLite file, which has no host or port. Leave them unset.",
    );
  }
  if (typeof port === "number" && (port < 1 || port > 65_535)) {
    throw new MedallionError("PARAM_INVALID", `parameter "port" cannot be ${port}. Give a number from 1 to 65535.`);
  }
  return { ...address, host: (host as string | null) || address.host, port: (port as number | null) ?? address.port };
}

export function isSwitchedOn({ settings }: Address, name: string, fallback: boolean): boolean {
  const value = settings.get(name)?.toLowerCase();
  if (value === undefined) return fallback;
  if (value === "true" || value === "false") return value === "true";
  throw new MedallionError("CONFIG_INVALID", `In the database's URL, ${name} has to be true or false.`);
}

/** How to accept a copy that row-level security may have left rows out of. */
export const ROW_SECURITY_ADVICE =
  "Connect as a user who sees every row, or add rowSecurity=true to the URL to copy only the rows that this user sees";

/** For messages. */
export function placeOf({ host, port, database }: Address): string {
  return host === null ? database : `${host}:${port}/${database}`;
}
