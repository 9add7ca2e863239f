import { fastify } from "fastify";
import { DEFAULT_HOST, isTaken, listenFailure, MedallionError, urlOf } from "../../runtime/api/internal.js";
import { isLoopback } from "./access.js";
import type { ServerOptions } from "./options.js";
import { mount, startWork } from "./plugin.js";
import { sendProblem } from "./problems.js";

const DEFAULT_PORT = 4747;

export interface Address {
  readonly port?: number | undefined;
  readonly host?: string | undefined;
  /** Takes any free port if that one is in use. */
  readonly anyPort?: boolean;
}

export interface Listening {
  readonly url: string;
  /** Cancels this process's runs, and waits for them. */
  close(): Promise<void>;
}

/** A server of its own. Nothing is scheduled or observed unless it comes to listen. */
export async function listen(options: ServerOptions, address: Address = {}): Promise<Listening> {
  const { port = DEFAULT_PORT, host = DEFAULT_HOST, anyPort } = address;
  const app = fastify({
    logger: { level: "error", stream: process.stderr },
    forceCloseConnections: true,
    // Loading a large project on a busy machine is slow, and is no fault.
    pluginTimeout: 0,
    frameworkErrors: sendProblem,
    routerOptions: { maxParamLength: 1000 },
  });
  try {
    const context = await mount(app, options);
    if (!context.access.signInRequired && !isLoopback(host)) {
      const message = `Anyone who can reach ${host} could read the lake and start runs. Set MEDALLION_TOKENS="name:role:secret,…", or leave out --host.`;
      throw new MedallionError("USAGE", message);
    }
    await app.ready();
    await app
      .listen({ port, host })
      .catch((error: unknown) => (anyPort && isTaken(error) ? app.listen({ port: 0, host }) : Promise.reject(error)))
      .catch((error: unknown) => Promise.reject(listenFailure(error, port, host)));
    await startWork(context);
    return { url: urlOf(app.server, host), close: () => app.close() };
  } catch (error) {
    await app.close();
    throw error;
  }
}
