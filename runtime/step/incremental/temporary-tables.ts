import type { Session } from "../../engines/duckdb/engine.js";

let made = 0;

/** Tables that last for one refresh. Connections are pooled, so they have to be dropped. */
export class TemporaryTables {
  readonly #session: Session;
  readonly #names: string[] = [];

  constructor(session: Session) {
    this.#session = session;
  }

  async create(query: string): Promise<{ name: string; rows: number }> {
    const name = `__medallion_${made++}`;
    this.#names.push(name);
    const { Count } = await this.#session.one<{ Count: bigint }>(`CREATE TEMP TABLE ${name} AS ${query}`);
    return { name, rows: Number(Count) };
  }

  /** It goes past the session, which refuses statements once its step is cancelled. */
  async drop(): Promise<void> {
    const statements = this.#names.splice(0).map((name) => `DROP TABLE IF EXISTS ${name}`);
    if (statements.length > 0) await this.#session.connection.run(statements.join("; "));
  }
}
