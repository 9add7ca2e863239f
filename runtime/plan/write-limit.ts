import { type AssetFacts, type Facts, factsOf } from "./facts.js";
import type { StoredRows } from "./stored-rows.js";

/** What another writer's settings on an asset's table forbid us. The message gives the way out. */
export interface WriteLimit {
  /** `fixed` and `removable` forbid every write. `--accept-loss` and `--from-scratch` switch a removable one off. */
  readonly kind: "fixed" | "removable" | "append-only";
  readonly message: string;
}

/** Whether a request for a selected asset switches a removable limit off. */
export function liftsLimits(request: {
  readonly acceptLoss?: boolean | undefined;
  readonly fromScratch?: boolean | undefined;
  readonly partitions?: unknown;
}): boolean {
  return request.acceptLoss === true || (request.fromScratch === true && request.partitions === undefined);
}

/** The limit's message, unless the asset only appends and the table allows that. */
export function limitMessage({ asset, writeLimit }: AssetFacts): string | undefined {
  const onlyAppends = ["append", "append-new", "ignore", "error"].includes(asset.write.mode);
  return writeLimit?.kind === "append-only" && onlyAppends ? undefined : writeLimit?.message;
}

/** What comes of a step's stored rows under the limit. */
export function underLimit({ writeLimit }: AssetFacts, stored: StoredRows, isLifted: boolean): StoredRows {
  if (!writeLimit || (writeLimit.kind === "removable" && isLifted)) return stored;
  const removesRows = stored.action === "replace" || stored.action === "discard";
  return writeLimit.kind !== "append-only" || removesRows ? { ...stored, action: "refuse" } : stored;
}

/** The limits that refuse some of these steps, and those that may, depending on the rows that a body gives. */
export function limitsOn(
  facts: Facts,
  steps: readonly { readonly asset: string; readonly stored: StoredRows }[],
): { asset: string; message: string }[] {
  const messages = new Map<string, string>();
  for (const { asset, stored } of steps) {
    const own = factsOf(facts, { key: asset });
    const mayRefuse = own.writeLimit?.kind === "append-only" && (stored.action === "migrate" || limitMessage(own));
    if (own.writeLimit && (stored.action === "refuse" || mayRefuse)) messages.set(asset, own.writeLimit.message);
  }
  return [...messages].map(([asset, message]) => ({ asset, message }));
}
