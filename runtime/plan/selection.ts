import type { AssetDefinition } from "../define/asset.js";
import type { Graph } from "../define/graph.js";
import { suggest } from "../define/suggest.js";
import { MedallionError } from "../errors.js";

/** Terms such as `silver.trips`, `silver.*`, `group:taxi`, `tag:pii`, `column:email`, `+x` and `x+`. None means everything. */
export type Selection = string | readonly string[] | undefined;

function labelled(
  graph: Graph,
  kind: string,
  label: string,
  labelsOf: (asset: AssetDefinition) => readonly string[],
): AssetDefinition[] {
  const found = graph.assets.filter((asset) => labelsOf(asset).includes(label));
  if (found.length > 0) return found;
  const known = new Set(graph.assets.flatMap(labelsOf).map((name) => `${kind}:${name}`));
  throw new MedallionError(
    "UNKNOWN_ASSET",
    `No asset has the ${kind} "${label}". ${suggest(`${kind}:${label}`, known)}`,
  );
}

export function matchesPattern(key: string, pattern: string): boolean {
  const [first = "", ...rest] = pattern.split("*");
  const last = rest.pop() ?? "";
  let position = key.startsWith(first) ? first.length : -1;
  for (const part of rest) {
    const found = position < 0 ? -1 : key.indexOf(part, position);
    position = found < 0 ? -1 : found + part.length;
  }
  return position >= 0 && key.slice(position).endsWith(last);
}

/** The assets that have a column of that name, in any case. The name may hold `*`. */
function withColumn(graph: Graph, pattern: string): AssetDefinition[] {
  const wanted = pattern.toLowerCase();
  const matches = (name: string): boolean => (wanted.includes("*") ? matchesPattern(name, wanted) : name === wanted);
  const namesOf = ({ tableColumns = [] }: AssetDefinition): string[] =>
    tableColumns.map(({ name }) => name.toLowerCase());
  const found = graph.assets.filter((asset) => namesOf(asset).some(matches));
  if (found.length > 0) return found;
  const known = new Set(graph.assets.flatMap(namesOf).map((name) => `column:${name}`));
  throw new MedallionError(
    "UNKNOWN_ASSET",
    `No asset has the column "${pattern}". ${suggest(`column:${pattern}`, known)}`,
  );
}

function matching(graph: Graph, term: string): AssetDefinition[] {
  if (term.startsWith("group:")) return labelled(graph, "group", term.slice(6), ({ group }) => (group ? [group] : []));
  if (term.startsWith("tag:")) return labelled(graph, "tag", term.slice(4), ({ tags }) => tags);
  if (term.startsWith("column:")) return withColumn(graph, term.slice(7));
  if (!term.includes("*")) return [graph.get(term)];
  const found = graph.assets.filter((asset) => matchesPattern(asset.key.toLowerCase(), term.toLowerCase()));
  if (found.length > 0 || term === "*") return found;
  const layers = new Set(graph.assets.map((asset) => `${asset.layer}.*`));
  throw new MedallionError("UNKNOWN_ASSET", `No asset matches "${term}". ${suggest(term, layers)}`);
}

export function selectionTerms(selection: Selection): string[] {
  return [selection ?? []]
    .flat()
    .flatMap((text) => text.split(/[\s,]+/))
    .filter(Boolean);
}

/** The selected assets, each after its prerequisites. */
export function select(graph: Graph, selection: Selection): AssetDefinition[] {
  const terms = selectionTerms(selection);
  if (terms.length === 0) return [...graph.assets];
  const chosen = new Set(
    terms.flatMap((term) => {
      const found = matching(graph, term.replace(/^\+|\+$/g, ""));
      const upstream = term.startsWith("+") ? graph.withUpstream(found) : [];
      return [...found, ...upstream, ...(term.endsWith("+") ? graph.withDownstream(found) : [])];
    }),
  );
  return graph.assets.filter((asset) => chosen.has(asset));
}
