import type { ConnectorContext } from "../../../define/body.js";
import { digest, stableJson } from "../../../define/digest.js";
import { lineFormatOf } from "../bulk/formats.js";
import type { Connection } from "../dialect.js";
import type { Selection } from "../select.js";
import type { Server } from "../server.js";
import { type Checksum, scanChecksum } from "./checksum.js";
import { proofOf } from "./proof.js";

export type ObserverContext = Pick<ConnectorContext, "signal"> &
  Partial<Pick<ConnectorContext, "cache" | "storedTokens">>;

/** Makes a connector's answer to `observe` from a checksum. */
export type AnswerOf = (checksum: string) => unknown;

/** What the cache holds. Losing it costs a scan. */
interface Notes {
  /** The last checksum, and the proof that held throughout its scan. */
  readonly checksum?: string;
  readonly proof?: string | undefined;
  /** What is known of the stored tokens. If one is of the earlier kind, both checksums of its rows. */
  readonly stored?: { readonly tokens: string; readonly earlier?: string; readonly checksum?: string } | undefined;
}

/** Observes one selection, with no scan where the database can prove that nothing has changed since the last. */
export class Observer {
  readonly #server: Server;
  readonly #selection: Selection;
  readonly #context: ObserverContext;
  readonly #answerOf: AnswerOf;

  constructor(server: Server, selection: Selection, context: ObserverContext, answerOf: AnswerOf) {
    this.#server = server;
    this.#selection = selection;
    this.#context = context;
    this.#answerOf = answerOf;
  }

  proof(connection: Connection): Promise<string | undefined> {
    return proofOf(this.#server, connection, this.#selection);
  }

  async #notes(): Promise<Notes> {
    try {
      return JSON.parse((await this.#context.cache?.read()) ?? "{}") ?? {};
    } catch {
      return {};
    }
  }

  /** Keeps the checksum of rows that were read after the proof `before` was taken, and gives the answer for it. */
  async record(connection: Connection, checksum: string, before?: string, stored?: Notes["stored"]): Promise<unknown> {
    const proof = before && before === (await this.proof(connection)) ? before : undefined;
    await this.#context.cache?.write(JSON.stringify({ checksum, proof, stored } satisfies Notes));
    return this.#answer(checksum, stored);
  }

  #isStored(checksum: string | undefined): boolean {
    const { storedTokens = [] } = this.#context;
    return checksum !== undefined && storedTokens.includes(digest(stableJson(this.#answerOf(checksum))));
  }

  /** A token of the earlier kind stands for as long as its rows do, so that an upgrade makes nothing stale. */
  #answer(checksum: string, stored: Notes["stored"]): unknown {
    const stands = stored?.checksum === checksum && this.#isStored(stored.earlier);
    return this.#answerOf(stands ? (stored.earlier as string) : checksum);
  }

  /** Undefined where only a scan for the earlier kind of checksum can tell. */
  #knownOfStored(checksum: string, notes: Notes): Notes["stored"] {
    const { storedTokens = [] } = this.#context;
    const tokens = storedTokens.join();
    if (tokens === notes.stored?.tokens) return notes.stored;
    if (storedTokens.length > 1) return undefined;
    return tokens === "" || this.#isStored(checksum) || this.#isStored(notes.checksum) ? { tokens } : undefined;
  }

  async #identifyStored({ value, earlier }: Checksum, notes: Notes): Promise<Notes["stored"]> {
    const known = this.#knownOfStored(value, notes);
    if (known || this.#isStored(value)) return known;
    const old = await earlier?.();
    const tokens = String(this.#context.storedTokens);
    // One that does not match is tried again next time, since the rows may be put back as they were.
    return old !== undefined && this.#isStored(old) ? { tokens, earlier: old, checksum: value } : undefined;
  }

  async observe(connection: Connection): Promise<unknown> {
    const [notes, proof] = await Promise.all([this.#notes(), this.proof(connection)]);
    const proven = proof && proof === notes.proof ? notes.checksum : undefined;
    if (proven && (this.#isStored(proven) || this.#knownOfStored(proven, notes)))
      return this.#answer(proven, notes.stored);
    const checksum = await scanChecksum(connection, this.#selection, lineFormatOf(this.#server, this.#selection));
    return this.record(connection, checksum.value, proof, await this.#identifyStored(checksum, notes));
  }
}
