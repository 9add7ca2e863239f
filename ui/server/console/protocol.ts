import type { EngineOptions, ErrorCode } from "../../../runtime/api/internal.js";
import type { Rows } from "../../api/index.js";

/** What the server asks of a query process. */
export interface QueryJob {
  readonly engine: EngineOptions;
  /** Statements to run first. */
  readonly setup: string | undefined;
  readonly sql: string;
  readonly mostRows: number;
  readonly mostBytes: number;
  readonly memoryBytes: number;
  /** Has the rows written to this file as CSV, and none sent back. */
  readonly csvPath?: string | undefined;
}

export type QueryAnswer = Omit<Rows, "elapsedMs">;

export type QueryReply =
  { readonly answer: QueryAnswer } | { readonly error: { readonly code: ErrorCode; readonly message: string } };

export function outOfMemory(limit: string): string {
  return `The query needs more than ${limit} of memory. Filter or aggregate sooner, or run it with "medallion query".`;
}
