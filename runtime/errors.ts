/** Every error code, with the exit status that it gives: 1 for a failed run or query, 2 for a wrong call or definition. */
export const exitStatusByCode = {
  // Calls and definitions
  CONFIG_NOT_FOUND: 2,
  CONFIG_INVALID: 2,
  DEFINITION_INVALID: 2,
  DEPENDENCY_CYCLE: 2,
  LAYER_ORDER: 2,
  USAGE: 2,
  UNKNOWN_ASSET: 2,
  UNKNOWN_COLUMN: 2,
  UNKNOWN_PARTITION: 2,
  UNKNOWN_PARAM: 2,
  PARAM_INVALID: 2,
  UNKNOWN_SCHEDULE: 2,
  UNKNOWN_VERSION: 2,
  UNKNOWN_BRANCH: 2,
  RUN_NOT_FOUND: 2,
  LIMIT_EXCEEDED: 2,
  CONTROL_ROW_INVALID: 2,
  CONTROL_ROW_NOT_FOUND: 2,
  DBT_MISSING: 2,
  DBT_FAILED: 2,

  // Steps
  BODY_FAILED: 1,
  SQL_INVALID: 1,
  SQL_FAILED: 1,
  COLUMN_MISMATCH: 1,
  VALUE_INVALID: 1,
  CHECK_FAILED: 1,
  DUPLICATE_KEY: 1,
  ALREADY_BUILT: 1,
  SCHEMA_CHANGED: 1,
  ROWS_AT_RISK: 1,
  INPUT_REWRITTEN: 1,
  OBSERVE_FAILED: 1,
  COMMIT_CONFLICT: 1,
  CANCELLED: 1,
  TIMEOUT: 1,
  SPARK_UNREACHABLE: 1,
  PYTHON_MISSING: 1,

  // Workers and runs
  PROCESS_CRASHED: 1,
  WORKER_LOST: 1,
  RUN_LOST: 1,
  CODE_MISMATCH: 1,
  REDIS_UNREACHABLE: 1,

  // Sources
  HTTP_FAILED: 1,
  BROWSER_MISSING: 1,
  BROWSER_FAILED: 1,
  PAGE_CHANGED: 1,
  FILE_NOT_FOUND: 1,
  FILE_INVALID: 1,
  FILE_AMBIGUOUS: 1,
  DRIVER_MISSING: 1,
  DATABASE_UNREACHABLE: 1,
  DATABASE_FAILED: 1,

  // The server
  UNAUTHENTICATED: 2,
  FORBIDDEN: 2,
  NOT_FOUND: 2,
  BUSY: 1,
  LISTEN_FAILED: 2,

  // The lake
  QUERY_FAILED: 1,
  TABLE_NOT_FOUND: 1,
  TABLE_UNSUPPORTED: 1,
  FORMAT_TOO_NEW: 1,
  PROMOTION_REFUSED: 1,
  VERSION_EXPIRED: 1,
  STORAGE_FAILED: 1,
  STORE_UNSUPPORTED: 1,
  DELTA_FAILED: 1,
  DELTA_PANIC: 1,
  BINDING_MISSING: 1,
  INTERNAL: 1,
} as const;

/** The stable name of a kind of failure. */
export type ErrorCode = keyof typeof exitStatusByCode;

/** What is known of a failure besides its message. A member is absent where there is nothing to give. */
export interface Diagnosis {
  /** The messages of the errors that led to it, outermost first. */
  readonly causes?: readonly string[] | undefined;
  /** The line of the project's own code or SQL. The file is relative to the config's folder. */
  readonly at?:
    | {
        /** Its path. */
        readonly file: string;
        /** Its number, from 1. */
        readonly line: number;
      }
    | undefined;
  /** The numbered lines around that one. In SQL, a caret stands under the place. */
  readonly excerpt?: string | undefined;
}

export interface ErrorDetails {
  /** The key of the asset at fault. The message is prefixed with it. */
  readonly asset?: string | undefined;
  /** The error that led to it. */
  readonly cause?: unknown;
}

/** What Medallion throws. `code` is stable; the message names the cause and says what to do. */
export class MedallionError extends Error {
  /** Always `"MedallionError"`. */
  override readonly name = "MedallionError";
  /** The stable name of the failure. */
  readonly code: ErrorCode;
  /** The key of the asset at fault, if there is one. */
  readonly asset: string | undefined;

  constructor(code: ErrorCode, message: string, { asset, cause }: ErrorDetails = {}) {
    super(asset === undefined ? message : `${asset}: ${message}`, cause === undefined ? undefined : { cause });
    this.code = code;
    this.asset = asset;
  }
}

/** Goes by name, since a project's assets may have loaded another copy of this package. */
export function isMedallionError(error: unknown): error is MedallionError {
  return error instanceof Error && error.name === "MedallionError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Gives any thrown value a code, and the asset's name if it lacks one. */
export function toMedallionError(error: unknown, fallback: ErrorCode, asset?: string): MedallionError {
  if (!isMedallionError(error)) return new MedallionError(fallback, messageOf(error), { asset, cause: error });
  if (error.asset !== undefined || asset === undefined) return error;
  return new MedallionError(error.code, error.message, { asset, cause: error.cause });
}
