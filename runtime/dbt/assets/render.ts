import { isAbsolute, posix, relative, sep } from "node:path";
import { identifier, literal } from "../../engines/duckdb/sql-text.js";
import type { Setting } from "../compile/layout.js";
import type { TableNode, Template } from "../manifest/nodes.js";
import { snapshotAsDbtShowsIt } from "./snapshots.js";

const TAKEN = ["self", "earlier", "staged"];

/** A path as dbt takes it, made relative to the config, where an asset's paths start. */
export function fromRoot({ folder, root }: Setting, path: string): string {
  return isAbsolute(path) ? path : posix.join(relative(root, folder).replaceAll(sep, "/"), path);
}

/** Gives each parent a name that none of these queries uses for a CTE: its own, where that is free. */
export function aliasesFor(parents: readonly TableNode[], templates: readonly Template[]): Map<string, string> {
  const taken = new Set([...TAKEN, ...templates.flatMap(({ ctes }) => ctes)]);
  const aliases = new Map<string, string>();
  for (const { id, tableName } of parents) {
    let alias = tableName.startsWith("__") ? `dbt${tableName}` : tableName;
    while (taken.has(alias.toLowerCase())) alias += "_table";
    taken.add(alias.toLowerCase());
    aliases.set(id, alias);
  }
  return aliases;
}

/** How a query reaches one of its parents. */
export interface Reach {
  readonly alias: string;
  /** The name by which the query may qualify its columns. */
  readonly tableName: string;
  /** The node whose rows stand under the alias. */
  readonly holder: TableNode;
}

export function render(setting: Setting, { parts }: Template, reach: (node: string) => Reach): string {
  const bare = new Set(
    parts.flatMap((part) => (typeof part !== "string" && "as" in part && part.as === "table" ? part.node : [])),
  );
  const nameOf = (node: string): string => {
    const { alias, tableName } = reach(node);
    // Two tables of one name, from different schemas, can be told apart only by their full names.
    const isShared = [...bare].some(
      (other) => other !== node && reach(other).tableName.toLowerCase() === tableName.toLowerCase(),
    );
    const isQualified = parts.some(
      (part) => typeof part !== "string" && "as" in part && part.as === "qualifier" && part.node === node,
    );
    return identifier(isShared && isQualified ? alias : tableName);
  };
  const spelt = parts.map((part) => {
    if (typeof part === "string") return part;
    if ("path" in part) return literal(fromRoot(setting, part.path));
    if (part.as === "qualifier") return nameOf(part.node);
    const { alias, holder } = reach(part.node);
    const table =
      holder.kind === "snapshot" ? `(${snapshotAsDbtShowsIt(holder, identifier(alias))})` : identifier(alias);
    return part.as === "aliased table" || table === nameOf(part.node) ? table : `${table} AS ${nameOf(part.node)}`;
  });
  return spelt.join("");
}
