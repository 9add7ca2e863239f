import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import type { Socket } from "node:net";
import type * as Hive from "hive-driver";
import { MedallionError, messageOf } from "../../errors.js";

const DEFAULT_PORTS: Readonly<Record<string, number>> = { "thrift:": 10_000, "http:": 80, "https:": 443 };
/** No call waits for a statement to end, so a server that takes this long is gone. */
const ANSWER_WITHIN_MS = 120_000;

type Authentication = NonNullable<Parameters<Hive.HiveClient["connect"]>[2]>;

function addressOf(text: string | undefined): URL {
  const example = "such as thrift://spark.example.com:10000 or https://spark.example.com/cliservice";
  if (!text) {
    const message = `its engine is Spark, and SPARK_URL is not set. Give the address of a Spark Thrift server, ${example}.`;
    throw new MedallionError("CONFIG_INVALID", message);
  }
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.hostname && Object.hasOwn(DEFAULT_PORTS, url.protocol)) return url;
  throw new MedallionError("CONFIG_INVALID", `SPARK_URL has to be the address of a Spark Thrift server, ${example}.`);
}

async function loadDriver(): Promise<typeof Hive> {
  try {
    return await import("hive-driver");
  } catch (error) {
    if (!/MODULE_NOT_FOUND$/.test((error as NodeJS.ErrnoException).code ?? "")) throw error;
    const message = `the driver for Spark is not installed. Run "npm install hive-driver".`;
    throw new MedallionError("DRIVER_MISSING", message, { cause: error });
  }
}

/** A line to the Thrift server at `SPARK_URL`. The driver leaves a call waiting when its line breaks; this fails it. */
export class Connection {
  readonly #url = addressOf(process.env.SPARK_URL);
  readonly user = decodeURIComponent(this.#url.username) || "medallion";
  #driver: Promise<Hive.HiveDriver> | undefined;
  #hangUp: (() => void) | undefined;
  #broken: MedallionError | undefined;
  readonly #waiting = new Set<(error: Error) => void>();

  async #connect(): Promise<Hive.HiveDriver> {
    const { auth, connections, thrift, HiveClient, HiveDriver } = await loadDriver();
    if (this.#broken) throw this.#broken;
    const { protocol, hostname, port, pathname, search, password } = this.#url;
    const address = { host: hostname.replace(/^\[|\]$/g, ""), port: Number(port || DEFAULT_PORTS[protocol]) };
    const credentials = { username: this.user, password: decodeURIComponent(password) || "none" };
    const client = new HiveClient(thrift.TCLIService, thrift.TCLIService_types);
    client.on("error", (error) => this.#break(error));
    client.on("close", () => this.#break("the connection was closed"));

    if (protocol === "thrift:") {
      // The socket is only to be had here, and it has to be closed even if signing in never ends.
      const authenticate: Authentication["authenticate"] = (transport) => {
        const signedIn = new auth.PlainTcpAuthentication(credentials).authenticate(transport);
        const socket: Socket = transport.getTransport();
        socket.on("error", (error) => this.#break(error)).on("close", () => this.#break("the connection was closed"));
        this.#hangUp = () => socket.destroy();
        return signedIn;
      };
      await client.connect(address, new connections.TcpConnection(), { authenticate });
    } else {
      const https = protocol === "https:";
      const agent = new (https ? HttpsAgent : HttpAgent)({ keepAlive: true });
      this.#hangUp = () => agent.destroy();
      // Left to itself, the driver accepts any certificate.
      const nodeOptions = { agent, rejectUnauthorized: true };
      const options = { https, nodeOptions, path: (pathname === "/" ? "/cliservice" : pathname) + search };
      const authentication = new auth.PlainHttpAuthentication(credentials);
      await client.connect({ ...address, options }, new connections.HttpConnection(), authentication);
    }
    return new HiveDriver(thrift.TCLIService_types, client.getClient());
  }

  #break(cause: unknown): void {
    const { protocol, host } = this.#url;
    const why = messageOf(cause) || (cause as NodeJS.ErrnoException).code;
    const message = `Spark at ${protocol}//${host} did not answer: ${why}. Check SPARK_URL, and that the Thrift server is running in that mode.`;
    this.#broken ??= new MedallionError("SPARK_UNREACHABLE", message, { cause });
    for (const fail of this.#waiting) fail(this.#broken);
    this.#hangUp?.();
  }

  /** Connects on first use. Once the line has broken, every call fails. */
  call<Reply>(send: (driver: Hive.HiveDriver) => Promise<Reply>): Promise<Reply> {
    if (this.#broken) return Promise.reject(this.#broken);
    const timer = setTimeout(() => this.#break(`nothing came for ${ANSWER_WITHIN_MS / 1000} s`), ANSWER_WITHIN_MS);
    let fail: (error: Error) => void;
    return new Promise<Reply>((resolve, reject) => {
      fail = reject;
      this.#waiting.add(fail);
      this.#driver ??= this.#connect();
      this.#driver
        .then(send)
        .then(resolve, (error) => (error instanceof MedallionError ? reject(error) : this.#break(error)));
    }).finally(() => {
      clearTimeout(timer);
      this.#waiting.delete(fail);
    });
  }

  close(): void {
    this.#break("the connection was closed");
  }
}
