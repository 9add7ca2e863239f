import { relative } from "node:path";
import type { Json } from "../../../define/body.js";
import type { Delivery, Destination, DestinationContext } from "../../../define/destination.js";
import { expectOptions, expectType, refuse } from "../../../define/validation.js";
import { isMedallionError, MedallionError } from "../../../errors.js";
import { Slots } from "../../../runs/workers/slots.js";
import { type Product, placeOf } from "../address.js";
import type { TableName } from "../dialect.js";
import { detailOf, type Server } from "../server.js";
import type { Source } from "../source.js";
import { expectExactValues, expectMergeKeys, expectNames } from "./audit.js";
import { decide } from "./change.js";
import { markIn } from "./mark.js";
import { mysql } from "./mysql.js";
import { postgres } from "./postgres.js";
import { writeRows } from "./rows.js";
import { sqlite } from "./sqlite.js";
import type { StoredTable, TableWriter, Target } from "./target.js";

export interface IntoOptions {
  /** By default the connection's own. */
  readonly schema?: string;
  /** Updates the rows that have these keys and inserts the rest. No row is deleted. */
  readonly merge?: readonly string[];
  /** Allows writing over the rows of a table that this output did not create. It is needed only for the first write. */
  readonly takeOver?: boolean;
}

const TARGETS: Partial<Record<Product, Target>> = { postgres, mysql, sqlite };

function targetOf({ address, dialect }: Server): Target {
  const target = TARGETS[address.product];
  if (target) return target;
  throw new MedallionError(
    "TABLE_UNSUPPORTED",
    `into() writes to PostgreSQL, MySQL and SQLite, and not to ${dialect.product}. Write a file for it to load, or give the output a run.`,
  );
}

class TableDestination implements Destination {
  readonly "~destination": Json;
  readonly label: string;
  readonly #source: Source;
  readonly #table: TableName;
  readonly #fullName: string;
  readonly #options: IntoOptions;
  /** The database has writes to a table take turns. Waiting here spares it a connection for each. */
  readonly #turns = new Slots(1);
  readonly #looks = new Map<string, { signal: AbortSignal; table: Promise<StoredTable | undefined> }>();

  constructor(source: Source, name: string, options: IntoOptions) {
    const { schema, merge } = options;
    this["~destination"] = { table: [schema ?? null, name], merge: merge ? [...merge].sort() : null };
    this.#fullName = schema === undefined ? name : `${schema}.${name}`;
    this.label = `the table ${this.#fullName}`;
    this.#source = source;
    this.#table = { schema, name };
    this.#options = options;
  }

  place({ root }: Pick<DestinationContext, "root">): string | undefined {
    const address = this.#source.serverIfKnown(root)?.address;
    if (!address) return undefined;
    // A project that is moved with its SQLite file stays current.
    const database = address.product === "sqlite" ? relative(root, address.database) : `//${placeOf(address)}`;
    return `${address.product}:${database}/${this.#fullName}`;
  }

  async #use<T>(
    server: Server,
    signal: AbortSignal,
    verb: string,
    work: (writer: TableWriter) => Promise<T>,
  ): Promise<T> {
    const target = targetOf(server);
    const writer = await server.reach((address, timeoutMs) => target.open(address, timeoutMs, this.#table));
    let closing: Promise<void> | undefined;
    const close = (): Promise<void> =>
      (closing ??= Promise.all([signal.aborted && writer.cancel?.(), writer.close()]).then(() => {}));
    signal.addEventListener("abort", close);
    try {
      signal.throwIfAborted();
      return await work(writer);
    } catch (error) {
      if (signal.aborted) throw signal.reason;
      if (isMedallionError(error)) throw error;
      throw new MedallionError(
        "DATABASE_FAILED",
        `could not ${verb} ${this.label} in ${server.name}: ${detailOf(error)}.`,
      );
    } finally {
      signal.removeEventListener("abort", close);
      await close();
    }
  }

  async write(delivery: Delivery): Promise<Json> {
    const server = this.#source.server(delivery.root);
    const { merge, takeOver = false } = this.#options;
    const write = { delivery, dialect: server.dialect, target: targetOf(server), label: this.label, merge, takeOver };
    expectNames(write, [this.#table.schema ?? "", this.#table.name, ...delivery.columns.map(({ name }) => name)]);
    if (merge) await expectMergeKeys(write, merge);
    const release = await this.#turns.take(server.name, delivery.signal);
    return this.#use(server, delivery.signal, "write", async (writer) => {
      await writer.lock();
      const decision = decide(write, await writer.describe());
      await expectExactValues(write, decision.pairs);
      await writer.commit(decision.change, (table) => writeRows(write, writer, table, decision));
      // A look that began before this write must not answer for it.
      this.#looks.clear();
      return decision.mark.id;
    }).finally(release);
  }

  /** The partitions that are observed together share one look at the table, and so one connection. */
  async #look(root: string, signal: AbortSignal): Promise<StoredTable | undefined> {
    const shared = this.#looks.get(root);
    if (shared && !shared.signal.aborted) {
      return shared.table.catch((error: unknown) => {
        if (shared.signal.aborted) return this.#look(root, signal);
        throw error;
      });
    }
    const table = this.#use(this.#source.server(root), signal, "look at", (writer) => writer.describe());
    this.#looks.set(root, { signal, table });
    return table.finally(() => this.#looks.delete(root));
  }

  async observe({ root, signal, receipt }: DestinationContext): Promise<string | undefined> {
    if (!this.#source.observes) return undefined;
    const stored = await this.#look(root, signal);
    if (!stored) return `${this.label} was dropped`;
    return markIn(stored.comment)?.id === receipt ? undefined : `${this.label} was made anew or taken over`;
  }
}

export function tableDestination(source: Source, name: string, options: IntoOptions): Destination {
  if (typeof name !== "string" || name === "") refuse("into() needs the name of a table.");
  expectOptions(options, ["schema", "merge", "takeOver"], "into()");
  const { schema, merge, takeOver } = options;
  expectType(schema, "string", "schema");
  expectType(takeOver, "boolean", "takeOver");
  const isKeyList = Array.isArray(merge) && merge.length > 0 && merge.every((key) => typeof key === "string");
  if (merge !== undefined && !isKeyList) refuse('merge has to list the columns of the key, as merge: ["id"].');
  return new TableDestination(source, name, options);
}
