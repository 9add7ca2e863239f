// These decide the names of tables in users' lakes, so their results must never change.
import { digest } from "../../define/digest.js";
import type { TableNode, Test } from "../manifest/nodes.js";

const LONGEST = 128;

const shortDigest = (text: string): string => digest(text).replace(/[\W_]/g, "").slice(0, 8).toLowerCase();

function allowedName(name: string): string {
  const plain = name.replace(/\W/g, "_").replace(/^(?![A-Za-z])_?/, "dbt_");
  return plain.length <= LONGEST ? plain : `${plain.slice(0, LONGEST - 9)}_${shortDigest(name)}`;
}

/** Each gets the first of its candidates that is its alone. Where several want one, the one that `keeps` it has it. */
function distinctNames<T>(
  items: readonly T[],
  candidates: (item: T) => readonly string[],
  keeps: (item: T, name: string) => boolean,
  scope: (item: T) => string,
): Map<T, string> {
  const names = new Map<T, string>();
  const taken = new Set<string>();
  for (let choice = 0; names.size < items.length; choice++) {
    const rivals = new Map<string, [T, string][]>();
    for (const item of items.filter((each) => !names.has(each))) {
      const name = candidates(item)[choice] as string;
      const key = `${scope(item)}.${name.toLowerCase()}`;
      rivals.set(key, [...(rivals.get(key) ?? []), [item, name]]);
    }
    for (const [key, all] of rivals) {
      const [only, ...others] = all.length === 1 ? all : all.filter(([item, name]) => keeps(item, name));
      if (!only || others.length > 0 || taken.has(key)) continue;
      names.set(...only);
      taken.add(key);
    }
  }
  return names;
}

/** A node keeps its name if an asset may have it, and no other node of its layer does. */
export function assetNames(
  nodes: readonly TableNode[],
  layerOf: (node: TableNode) => string,
  prefix = "",
): Map<TableNode, string> {
  const candidates = (node: TableNode): string[] => {
    const owner = node.kind === "source" ? node.sourceName : node.package;
    return [node.name, `${owner}_${node.name}`, `${node.name}_${shortDigest(node.id)}`].map((name) =>
      allowedName(prefix + name),
    );
  };
  return distinctNames(
    nodes,
    candidates,
    (node, name) => node.kind !== "source" && name === prefix + node.name,
    layerOf,
  );
}

/** Two tests that differ only in their config have one name in dbt. */
export function checkNames(tests: readonly Test[]): Map<Test, string> {
  return distinctNames(
    tests,
    ({ name, id }) => [name, `${name}_${shortDigest(id)}`],
    () => false,
    () => "",
  );
}
