import { digest, stableJson } from "../../define/digest.js";
import type { Delivered } from "../../ledger/ledger.js";
import { codeId } from "../../project/code-version/code-version.js";
import type { Step } from "../step-types.js";
import type { Survey } from "../survey.js";

/**
 * The key of a delivery rests only on what is committed, so every repeat works out the same one. It includes the key
 * before it: otherwise, after an edit is undone or an input restored, the other side would drop the delivery as a repeat.
 */
export function repeatKey(
  { asset, own, request, record }: Survey,
  { inputs, files, day, columnOrders }: Step["basis"],
  place: string | undefined,
): Pick<Delivered, "basis" | "key"> {
  // An input's pinned version is left out, since it moves when other partitions change, or files are compacted.
  const slices = Object.entries(inputs).map(([alias, { table, slice }]) => [alias, slice && [table, slice]]);
  const { partition, params } = request;
  const reads = { inputs: Object.fromEntries(slices), files, day, columnOrders };
  const basis = digest(stableJson({ output: asset.key, partition, code: codeId(own.code), params, place, ...reads }));
  const last = record?.entry?.delivered;
  return { basis, key: last?.basis === basis ? last.key : digest(`${basis} ${last?.key ?? ""}`) };
}
