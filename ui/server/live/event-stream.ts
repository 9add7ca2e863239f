import { PassThrough, type Readable } from "node:stream";
import { MedallionError } from "../../../runtime/api/internal.js";
import type { ServerEvent } from "../../api/index.js";

const MOST_LISTENERS = 1000;
const MOST_UNREAD_BYTES = 1_000_000;
/** Proxies close a connection that stays silent. */
const HEARTBEAT_MS = 15_000;

const messageOf = (event: ServerEvent): string => `data: ${JSON.stringify(event)}\n\n`;

/** Server-sent events, to every open page. */
export class EventStream {
  readonly #listeners = new Set<PassThrough>();
  readonly #heartbeat = setInterval(() => this.#write(":\n\n"), HEARTBEAT_MS).unref();

  get hasListeners(): boolean {
    return this.#listeners.size > 0;
  }

  subscribe(first: ServerEvent): Readable {
    if (this.#listeners.size >= MOST_LISTENERS) {
      throw new MedallionError("BUSY", `${MOST_LISTENERS} event streams are open already. Close some pages.`);
    }
    const stream = new PassThrough();
    this.#listeners.add(stream.on("close", () => this.#listeners.delete(stream)));
    stream.write(`retry: 1000\n${messageOf(first)}`);
    return stream;
  }

  publish(event: ServerEvent): void {
    this.#write(messageOf(event));
  }

  #write(text: string): void {
    for (const stream of this.#listeners) {
      // One that has stopped reading connects again, and fetches everything.
      if (stream.writableLength > MOST_UNREAD_BYTES) stream.destroy();
      else stream.write(text);
    }
  }

  close(): void {
    clearInterval(this.#heartbeat);
    for (const stream of this.#listeners) stream.end();
    this.#listeners.clear();
  }
}
