import type { AssetDefinition } from "../../define/asset.js";
import type { Graph } from "../../define/graph.js";
import { type Variation, variationsOf } from "../../sql/variations.js";
import { bindParameters, type SqlScope } from "../../step/asset-sql.js";

/** What varies, and what to write in its place. */
function wordingOf({ kind, name }: Variation): [what: string, advice: string] | undefined {
  const call = name.replace("()", "");
  switch (kind) {
    case "rounding":
      return [
        `${name} of doubles`,
        `Give it an order, as in ${call}(x order by x), or sum decimals, as in sum(x::decimal(18, 2))`,
      ];
    case "order":
      return [`${name} with no order`, `Give it one that leaves no ties, as in ${call}(x order by x)`];
    case "window":
      return [`${name} over a window with no order`, "Give it one that leaves no ties, as in over (order by id)"];
    case "limit":
    case "distinct":
      return [`${name} with no order`, "Add an order by that leaves no ties"];
    case "approximate":
      return [name, "Use an exact function, such as quantile_disc"];
    case "sample":
      return [name, "Pick the rows by a hash of their key, as in where hash(id) % 10 = 0"];
    case "ties":
      return undefined;
  }
}

/** What a result that differs from run to run costs this asset. Undefined where it costs nothing. */
function harmTo(asset: AssetDefinition, graph: Graph): string | undefined {
  const { mode } = asset.write;
  if (mode === "history") return "its history gains versions though nothing changed";
  if (mode === "merge" || mode === "replace") return "rows are updated though nothing changed";
  if (mode === "append-new") return "rows that it has are appended again";
  const reader = graph.assets.find(({ inputs }) => inputs.some((input) => input.asset.key === asset.key));
  return reader && mode === "overwrite" ? `${reader.key} is built again though nothing changed` : undefined;
}

/** Warns of a query that can give other rows from the same inputs, where that does harm. */
export async function varyingResultWarnings(scope: SqlScope): Promise<string[]> {
  const { project, asset, session, tables } = scope;
  if (asset.body.kind !== "sql" || asset.engine === "spark") return [];
  const harm = harmTo(asset, await project.graph());
  if (harm === undefined) return [];
  const columns = asset.columns.filter((column) => !column.volatile).map(({ name }) => name);
  const variations = await variationsOf(session, tables, bindParameters(scope, asset.body.text), columns);
  const warnings = variations.flatMap((variation) => {
    const { feeds } = variation;
    const [what, advice] = wordingOf(variation) ?? [];
    if (what === undefined || feeds.length === 0) return [];
    const where = feeds === "rows" ? "" : `, in column ${feeds.join(", ")},`;
    return `${what}${where} can differ from run to run, so ${harm}. ${advice}.`;
  });
  return [...new Set(warnings)];
}
