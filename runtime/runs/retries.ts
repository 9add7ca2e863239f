import type { ExecutionPolicy } from "../define/execution-policy.js";
import { type ErrorCode, exitStatusByCode } from "../errors.js";
import type { StepResult } from "../step/step-types.js";

/** Failures that another try would only repeat, besides those of a wrong call or definition. */
const NOT_RETRYABLE: readonly ErrorCode[] = [
  "CHECK_FAILED",
  "VALUE_INVALID",
  "COLUMN_MISMATCH",
  "DUPLICATE_KEY",
  "SQL_INVALID",
  "ALREADY_BUILT",
  "SCHEMA_CHANGED",
  "ROWS_AT_RISK",
  "INPUT_REWRITTEN",
  "TABLE_UNSUPPORTED",
  "FORMAT_TOO_NEW",
  "BINDING_MISSING",
  "BROWSER_MISSING",
  "PYTHON_MISSING",
  "PAGE_CHANGED",
  "CODE_MISMATCH",
  "CANCELLED",
  // The queue has already waited, or tried again, before it reports these two.
  "WORKER_LOST",
  "REDIS_UNREACHABLE",
];

const LONGEST_DOUBLED_DELAY_MS = 300_000;

/** How long to wait before another try, or undefined if there is to be none. */
export function retryDelay(
  { retries, retryDelayMs }: ExecutionPolicy,
  { error }: StepResult,
  attempts: number,
): number | undefined {
  if (!error || attempts > retries || NOT_RETRYABLE.includes(error.code) || exitStatusByCode[error.code] === 2)
    return undefined;
  const delay = Math.min(retryDelayMs * 2 ** (attempts - 1), Math.max(retryDelayMs, LONGEST_DOUBLED_DELAY_MS));
  // Steps that failed together should not all come back together.
  return Math.round(delay * (1 + Math.random() / 4));
}
