import type { Layer } from "../../define/asset.js";
import type { Note, TableNode, Test } from "../manifest/nodes.js";
import { sourceKey, type Tables } from "./tables.js";
import { ownerOf } from "./tests.js";

/** Which nodes become assets, in which layers, and where each test runs. */
export interface Placement {
  /** Each after its parents. It has the nodes that the option `sources` maps too. */
  readonly layers: ReadonlyMap<TableNode, Layer>;
  readonly testsOf: ReadonlyMap<TableNode, readonly Test[]>;
  readonly acrossTables: readonly Test[];
  readonly leftOut: readonly Note[];
}

export function isUnmappedSource(tables: Tables, node: TableNode): boolean {
  return node.kind === "source" && !node.external && !tables.mapped(node);
}

export function mappingAdvice(node: TableNode): string {
  return `Declare an asset with its rows, and give it to dbt() as { sources: { ${JSON.stringify(sourceKey(node))}: asset } }.`;
}

function whyLeftOut(
  tables: Tables,
  node: TableNode,
  isRead: boolean,
  left: ReadonlyMap<TableNode, string>,
): string | undefined {
  if (tables.mapped(node)) return undefined;
  if (node.kind === "python") return `the Python model ${node.name} is not carried over. ${mappingAdvice(node)}`;
  if (isUnmappedSource(tables, node) && !isRead)
    return `the source ${sourceKey(node)} is not carried over, since it names no file and no model reads it.`;
  const lost = tables.parentsOf(node).find((parent) => left.has(parent));
  return lost && `the ${node.kind} ${node.name} is not carried over, since it reads ${lost.name}, which is not.`;
}

export function place(tables: Tables, tests: readonly Test[]): Placement {
  const holders = tables.nodes.filter((node) => tables.holder(node.id) === node);
  const read = new Set(holders.flatMap((node) => tables.parentsOf(node)));
  const left = new Map<TableNode, string>();
  const upstream = new Map<TableNode, Set<TableNode>>();
  for (const node of holders) {
    const why = whyLeftOut(tables, node, read.has(node), left);
    if (why) left.set(node, why);
    else upstream.set(node, tables.withUpstream([node]));
  }
  const leftOut: Note[] = [...left].map(([{ file }, message]) => ({ file, message }));

  const testsOf = new Map<TableNode, Test[]>([...upstream.keys()].map((node) => [node, []]));
  const acrossTables: Test[] = [];
  for (const test of tests) {
    const lost = tables.holders(test.parents).find((node) => left.has(node));
    if (lost) {
      leftOut.push({
        file: test.file,
        message: `the test ${test.name} is not run, since it reads ${lost.name}, which is not carried over.`,
      });
      continue;
    }
    const owner = ownerOf(tables, test, (node) => upstream.get(node) ?? new Set());
    (owner && !tables.mapped(owner) ? testsOf.get(owner) : acrossTables)?.push(test);
  }

  const layers = new Map<TableNode, Layer>();
  const { layers: chosen = {} } = tables.setting.options;
  for (const [node, own] of testsOf) {
    const layersOf = (nodes: readonly TableNode[]) => nodes.flatMap((each) => (each === node ? [] : layers.get(each)));
    const tested = (test: Test) => layersOf(tables.holders(test.parents));
    const parents = layersOf(tables.parentsOf(node));
    const isGold =
      parents.includes("gold") ||
      (node.kind === "model" && !read.has(node) && ![...parents, ...own.flatMap(tested)].includes("bronze"));
    const derived = Object.hasOwn(chosen, node.name) ? (chosen[node.name] as Layer) : isGold ? "gold" : "silver";
    const layer =
      (tables.mapped(node)?.layer as Layer | undefined) ??
      (node.kind === "seed" || node.kind === "source" ? "bronze" : derived);
    layers.set(node, layer);
    // The layer rule lets no step of a gold asset read bronze.
    const beyond = layer === "gold" ? own.filter((test) => tested(test).includes("bronze")) : [];
    acrossTables.push(...beyond);
    testsOf.set(
      node,
      own.filter((test) => !beyond.includes(test)),
    );
  }
  return { layers, testsOf, acrossTables, leftOut };
}
