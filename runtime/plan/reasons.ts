import { WHOLE } from "../ledger/ledger.js";
import type { Reason, ReasonKind } from "../ledger/reason.js";
import { advisedCommand } from "./advised-command.js";
import type { Cause } from "./causes.js";

const MOST_KEYS_NAMED = 3;
const MOST_REASONS_OF_A_KIND = 5;

export function listKeys(keys: readonly string[]): string {
  const more = keys.length - MOST_KEYS_NAMED;
  return more > 1 ? `${keys.slice(0, MOST_KEYS_NAMED).join(", ")} and ${more} more` : keys.join(", ");
}

const MOST_KEYS_IN_A_COMMAND = 20;

export const shellWord = (text: string): string =>
  /^[\w.:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

function rebuildReason({ kind, asset, text, keys }: Cause, { select, branch }: NonNullable<Cause["rebuilds"]>): Reason {
  const named = keys && keys.length <= MOST_KEYS_IN_A_COMMAND ? keys : [];
  const flags = named.map((key) => ` --partitions ${shellWord(key)}`).join("");
  const command = advisedCommand(`materialize ${select} --from-scratch${flags}`, branch);
  const message = `${text}${keys ? ` (${listKeys(keys)})` : ""}. Rebuild it with "${command}"`;
  return { kind, asset, message, rebuild: { select, fromScratch: true, ...(keys && { partitions: keys }) } };
}

export function toReason(cause: Cause): Reason {
  const { kind, asset, text, keys, rebuilds } = cause;
  if (rebuilds) return rebuildReason(cause, rebuilds);
  const message = keys ? text.replace("{keys}", () => listKeys(keys)) : text;
  return asset === undefined ? { kind, message } : { kind, asset, message };
}

/** Tells the causes of many partitions as a few sentences. */
export function summarize(causes: ReadonlyMap<string, readonly Cause[]>): Reason[] {
  const groups = new Map<string, { causes: Set<Cause>; partitions: string[] }>();
  for (const [key, found] of causes) {
    for (const cause of found) {
      const id = `${cause.kind}:${cause.text}`;
      const group = groups.get(id) ?? { causes: new Set(), partitions: [] };
      groups.set(id, group);
      group.causes.add(cause);
      if (key !== WHOLE) group.partitions.push(key);
    }
  }
  const told = new Map<ReasonKind, number>();
  return [...groups.values()].flatMap(({ causes: alike, partitions }) => {
    const [first] = alike as Set<Cause> & [Cause];
    if (first.keys) return toReason({ ...first, keys: [...new Set([...alike].flatMap((cause) => cause.keys ?? []))] });
    if (first.asset !== undefined || first.ofTable || partitions.length === 0) return toReason(first);
    told.set(first.kind, (told.get(first.kind) ?? 0) + 1);
    if ((told.get(first.kind) as number) > MOST_REASONS_OF_A_KIND) return [];
    return toReason({ ...first, text: `${first.text} (${listKeys(partitions.sort())})` });
  });
}
