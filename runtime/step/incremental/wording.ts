import type { Abilities } from "./abilities.js";

function followed(alias: string, kinds: Abilities["methods"][string]): string {
  if (kinds.length === 0) return `A change in ${alias} means a full build.`;
  const change = kinds.includes("key") ? "any change" : "new rows only";
  return `It follows ${change} in ${alias}, by ${kinds.join(" or ")}.`;
}

/** What `check` says of how an asset is refreshed. */
export function abilitiesText({ methods, whyFull }: Abilities): string {
  if (whyFull !== undefined) return `It is always built in full. ${whyFull}`;
  return Object.entries(methods)
    .map(([alias, kinds]) => followed(alias, kinds))
    .join(" ");
}
