import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { OdditiesView, Oddity } from "../../api/profile.js";
import { Callout } from "../components/feedback.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { assetUrl } from "../data/url-state.js";
import { count, sentence } from "../format/values.js";

type OddAsset = OdditiesView["assets"][number];

const indexes = new WeakMap<OdditiesView, ReadonlyMap<string, OddAsset>>();

/** Every card asks, so the index is made once for each answer. */
function indexOf(view: OdditiesView): ReadonlyMap<string, OddAsset> {
  const index = indexes.get(view) ?? new Map(view.assets.map((asset) => [asset.key, asset]));
  indexes.set(view, index);
  return index;
}

/** Those of the assets that have recent oddities. A card that mounts asks the server nothing new. */
export function useOddAssets(keys: readonly string[]): readonly OddAsset[] {
  const { data } = useQuery({
    ...answerTo<OdditiesView>("oddities", "oddities"),
    select: (view) => keys.flatMap((key) => indexOf(view).get(key) ?? []),
  });
  return data ?? [];
}

export function oddityText({ partition, column, message }: Oddity): string {
  if (partition !== null) return `${partition}: ${message}`;
  // A column's name keeps its case.
  return column === null ? sentence(message) : message;
}

export function OddityLine({ assetKey, oddity }: { assetKey: string; oddity: Oddity }): ReactNode {
  const { partition, message } = oddity;
  if (partition === null) return <p>{oddityText(oddity)}.</p>;
  return (
    <p>
      <Link href={assetUrl(assetKey, "partitions") + path`?from=${partition}&to=${partition}`}>{partition}</Link>:{" "}
      {message}.
    </p>
  );
}

export function OddityNote({ assetKey }: { assetKey: string }): ReactNode {
  const [odd] = useOddAssets([assetKey]);
  if (!odd) return null;
  const more = odd.total - odd.oddities.length;
  return (
    <Callout tone="warn" title="Its data is far from its own past">
      {odd.oddities.map((oddity) => (
        <OddityLine key={oddityText(oddity)} assetKey={assetKey} oddity={oddity} />
      ))}
      <p>
        {more > 0 && `And ${count(more)} more. `}
        <Link href={assetUrl(assetKey, "profile")}>See the profile</Link>
      </p>
    </Callout>
  );
}
