import { isMedallionError, MedallionError, messageOf } from "../../errors.js";
import { Slots } from "../../runs/workers/slots.js";
import { type Endpoint, parseAddress, placeOf, redirect } from "./address.js";
import { sendsLines } from "./bulk/formats.js";
import { allRows, type Connection } from "./dialect.js";
import { plainChecksum } from "./observing/checksum.js";
import { type AnswerOf, Observer, type ObserverContext } from "./observing/observer.js";
import { asReleased } from "./observing/released.js";
import type { Reading } from "./read.js";
import { rowsQuery, type Selection } from "./select.js";
import { Server } from "./server.js";

/** Every table is observed at the same moment, and a server allows only so many connections. */
const OBSERVED_AT_ONCE = 4;

/** What `database()` holds: a URL that may not be known yet, and what its tables share. */
export class Source {
  readonly observes: boolean;
  readonly #url: () => string | undefined;
  readonly #connectTimeoutMs: number;
  readonly #observers = new Slots(OBSERVED_AT_ONCE);
  #outage: { readonly place: string; readonly error: unknown } | undefined;

  constructor(url: () => string | undefined, connectTimeoutMs: number, observes: boolean) {
    this.#url = url;
    this.#connectTimeoutMs = connectTimeoutMs;
    this.observes = observes;
  }

  server(root: string, endpoint: Endpoint = {}): Server {
    let url: string | undefined;
    try {
      url = this.#url();
    } catch (error) {
      throw new MedallionError("DATABASE_UNREACHABLE", messageOf(error));
    }
    if (!url) throw new MedallionError("DATABASE_UNREACHABLE", "the database's URL is not set.");
    return new Server(redirect(parseAddress(url, root), endpoint), this.#connectTimeoutMs);
  }

  /** Undefined while the URL is unset or wrong. Whatever needs the database says so. */
  serverIfKnown(root: string): Server | undefined {
    try {
      return this.server(root);
    } catch {
      return undefined;
    }
  }

  /** Gives what `answerOf` makes of the rows' checksum. */
  observe(reading: Reading, context: ObserverContext, answerOf: AnswerOf = (checksum) => checksum): Promise<unknown> {
    return this.#inTurn(reading, context.signal, (connection, selection) =>
      new Observer(reading.server, selection, context, answerOf).observe(connection),
    );
  }

  /** Whether a load can give its own checksum. If so, this fails as observing would on a wrong table or filter. */
  async probe(reading: Reading, signal: AbortSignal): Promise<boolean> {
    if (!sendsLines(reading.server)) return false;
    await this.#inTurn(reading, signal, (connection, selection) =>
      allRows(connection, rowsQuery(selection, "nothing")),
    );
    return true;
  }

  /** The checksum that release 0.1.0 would give for the source as it is now. */
  releasedChecksum(reading: Reading, signal: AbortSignal): Promise<string> {
    return this.#inTurn(asReleased(reading), signal, plainChecksum);
  }

  async #inTurn<T>(
    { server, table, select }: Reading,
    signal: AbortSignal,
    ask: (connection: Connection, selection: Selection) => Promise<T>,
  ): Promise<T> {
    const place = placeOf(server.address);
    const earlier = this.#outage;
    const release = await this.#observers.take(place, signal);
    try {
      // Those who queued behind a failed connection share its answer, rather than each wait for a timeout.
      if (this.#outage !== earlier && this.#outage?.place === place) throw this.#outage.error;
      return await server.use(
        async (connection) => ask(connection, select(await server.describe(connection, table))),
        signal,
      );
    } catch (error) {
      const isNews = isMedallionError(error) && error.code === "DATABASE_UNREACHABLE" && error !== this.#outage?.error;
      if (isNews) this.#outage = { place, error };
      throw error;
    } finally {
      release();
    }
  }
}
