import { setTimeout as sleep } from "node:timers/promises";
import type { HiveDriver } from "hive-driver";
import { isSafeNumber, parse } from "lossless-json";
import { MedallionError } from "../../errors.js";
import { Connection } from "./connection.js";
import { statementError } from "./errors.js";
import { parseType, type ResultColumn } from "./result-type.js";
import { toJson } from "./sql-text.js";

type SessionHandle = Parameters<HiveDriver["closeSession"]>[0]["sessionHandle"];
type OperationHandle = Parameters<HiveDriver["closeOperation"]>[0]["operationHandle"];

const POLL_MS = 200;
/** How long a cancelled step waits to tell Spark so. A step's process is killed after five seconds. */
const CANCEL_WITHIN_MS = 4000;
/** Spark marks a statement as failed before it records why, and a busy server is slow between the two. */
const REASON_WITHIN_MS = 60_000;
const ROWS_PER_FETCH = 1000;

/** Thrift's numbers. */
const PROTOCOL_V10 = 9;
const FETCH_NEXT = 0;
const LAST_GOOD_STATUS = 1;
const FINISHED = 2;
const FAILED = 5;
const UNDER_WAY: readonly (number | undefined)[] = [0, 1, 7];

/** What the rows and their files depend on, so that the cluster's own defaults cannot change them. */
const SETTINGS = {
  "spark.sql.ansi.enabled": true,
  "spark.sql.ansi.doubleQuotedIdentifiers": false,
  "spark.sql.caseSensitive": false,
  "spark.sql.session.timeZone": "UTC",
  "spark.sql.timestampType": "TIMESTAMP_LTZ",
  "spark.sql.legacy.timeParserPolicy": "CORRECTED",
  "spark.sql.variable.substitute": false,
  "spark.sql.parser.escapedStringLiterals": false,
  "spark.sql.files.ignoreCorruptFiles": false,
  "spark.sql.files.ignoreMissingFiles": false,
  "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
  "spark.sql.parquet.writeLegacyFormat": false,
  "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
  "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
  // Otherwise the type of a wide struct is printed in part.
  "spark.sql.debug.maxToStringFields": 100_000,
  // Calls go one at a time, so this is how long a cancellation may wait its turn.
  "hive.server2.long.polling.timeout": `${POLL_MS}ms`,
};

function succeeded<Reply extends { status: { statusCode: number; errorMessage?: string } }>(reply: Reply): Reply {
  const { statusCode, errorMessage } = reply.status;
  if (statusCode <= LAST_GOOD_STATUS) return reply;
  throw new MedallionError("SPARK_UNREACHABLE", `Spark refused a call: ${errorMessage ?? "the session is gone"}`);
}

/** A session of its own on Spark, opened by its first statement. Only counts, bounds and single rows come back. */
export class SparkSession {
  readonly #signal: AbortSignal;
  #connection: Connection | undefined;
  #handle: SessionHandle | undefined;
  #giveUp: NodeJS.Timeout | undefined;

  constructor(signal: AbortSignal = new AbortController().signal) {
    this.#signal = signal;
    signal.addEventListener("abort", this.#hangUpSoon);
  }

  readonly #hangUpSoon = (): void => {
    this.#giveUp ??= setTimeout(() => this.#connection?.close(), CANCEL_WITHIN_MS);
  };

  async #call<Reply extends { status: { statusCode: number } }>(
    send: (driver: HiveDriver, user: string) => Promise<Reply>,
  ): Promise<Reply> {
    this.#connection ??= new Connection();
    const { user } = this.#connection;
    return succeeded(await this.#connection.call((driver) => send(driver, user)));
  }

  async #open(): Promise<SessionHandle> {
    const settings = Object.entries(SETTINGS).map(([name, value]) => [`set:hiveconf:${name}`, String(value)]);
    const request = { client_protocol: PROTOCOL_V10, configuration: Object.fromEntries(settings) };
    return (await this.#call((driver, username) => driver.openSession({ ...request, username }))).sessionHandle;
  }

  async #finish(operationHandle: OperationHandle): Promise<void> {
    let failedAt: number | undefined;
    while (!this.#signal.aborted) {
      const asked = performance.now();
      const { operationState, errorMessage } = await this.#call((driver) =>
        driver.getOperationStatus({ operationHandle }),
      );
      if (operationState === FINISHED) return;
      if (operationState === FAILED) failedAt ??= asked;
      const awaitsReason = !errorMessage && failedAt !== undefined && asked - failedAt < REASON_WITHIN_MS;
      if (!UNDER_WAY.includes(operationState) && !awaitsReason)
        throw statementError(errorMessage || "the statement was stopped there.");
      await sleep(Math.max(0, asked + POLL_MS / 4 - performance.now()));
    }
    await this.#call((driver) => driver.cancelOperation({ operationHandle }));
    throw this.#signal.reason;
  }

  async #fetch(operationHandle: OperationHandle): Promise<string[][]> {
    const rows: string[][] = [];
    const request = { operationHandle, orientation: FETCH_NEXT, maxRows: ROWS_PER_FETCH };
    for (;;) {
      const { results } = await this.#call((driver) => driver.fetchResults(request as never));
      const columns = (results?.columns ?? []).map((column) => (column.stringVal?.values ?? []) as string[]);
      if (!columns[0]?.length) return rows;
      for (const index of columns[0].keys()) rows.push(columns.map((values) => values[index] ?? ""));
    }
  }

  async #execute(statement: string, hasRows: boolean): Promise<string[][]> {
    this.#signal.throwIfAborted();
    this.#handle ??= await this.#open();
    this.#signal.throwIfAborted();
    const request = { sessionHandle: this.#handle, statement, runAsync: true };
    const started = await this.#call((driver) => driver.executeStatement(request));
    const operationHandle = started.operationHandle as OperationHandle;
    try {
      await this.#finish(operationHandle);
      return hasRows ? await this.#fetch(operationHandle) : [];
    } finally {
      await this.#call((driver) => driver.closeOperation({ operationHandle })).catch(() => {});
    }
  }

  async run(statement: string): Promise<void> {
    await this.#execute(statement, false);
  }

  /** Values are as JSON has them, but a number that a double cannot hold is text. */
  async all<Row = Record<string, unknown>>(query: string): Promise<Row[]> {
    const rows = await this.#execute(`SELECT ${toJson("struct(*)")} FROM (${query})`, true);
    const number = (text: string): number | string => (isSafeNumber(text) ? Number(text) : text);
    return rows.map(([json = ""]) => parse(json, null, number) as Row);
  }

  /** Binds a query without running it. */
  async describe(query: string): Promise<ResultColumn[]> {
    const rows = await this.#execute(`DESCRIBE QUERY SELECT * FROM (\n${query}\n)`, true);
    return rows.map(([name = "", type = ""]) => ({ name, type: parseType(type) }));
  }

  async close(): Promise<void> {
    const sessionHandle = this.#handle;
    this.#hangUpSoon();
    if (sessionHandle) await this.#call((driver) => driver.closeSession({ sessionHandle })).catch(() => {});
    this.#signal.removeEventListener("abort", this.#hangUpSoon);
    clearTimeout(this.#giveUp);
    this.#connection?.close();
  }
}
