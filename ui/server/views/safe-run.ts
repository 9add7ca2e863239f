import { HIDDEN, isSecretName, redact, toJsonValue } from "../../../runtime/api/internal.js";
import type { RunSummary } from "../../api/index.js";

/** A parameter's value as it may be shown. A `key` is far more often a row's than a secret. */
export function safeParam<T>(name: string, value: T): T | string {
  if (isSecretName(name.replace(/(?<!api|access|private)(^|_)key$/i, ""))) return HIDDEN;
  return typeof value === "string" ? redact(value) : value;
}

export function safeRun<Run extends RunSummary>(run: Run): Run {
  if (!run.options.params) return run;
  const params = Object.entries(run.options.params).map(([name, value]) => [name, safeParam(name, toJsonValue(value))]);
  return { ...run, options: { ...run.options, params: Object.fromEntries(params) } };
}
