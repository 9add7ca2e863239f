import type { RunClock } from "../define/columns.js";
import type { Alert } from "../define/operations.js";
import type { Partition } from "../define/partitions.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import type { ParamValues } from "../plan/params.js";

/** A call of one of the user's functions other than a body, as plain data. */
export type HookCall =
  | {
      readonly kind: "observe";
      readonly asset: string;
      readonly branch: string;
      readonly partition: Partition | undefined;
      readonly params: ParamValues;
      readonly entry: LedgerEntry | undefined;
    }
  | { readonly kind: "default"; readonly asset: string; readonly name: string; readonly clock: RunClock }
  | { readonly kind: "alert"; readonly alert: Alert };

/** Makes such calls in another process, where they cannot stop or stall this one. */
export interface Hooks {
  call(call: HookCall, limitMs: number, signal?: AbortSignal): Promise<unknown>;
}

export function ownerOf(
  call: { kind: "observe"; asset: string } | { kind: "default"; asset: string; name: string } | { kind: "alert" },
): string {
  if (call.kind === "alert") return "onAlert";
  return call.kind === "observe" ? `the observe of ${call.asset}` : `the default of ${call.name} in ${call.asset}`;
}
