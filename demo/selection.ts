import { Graph } from "../runtime/define/graph.js";
import { select } from "../runtime/plan/selection.js";
import { type Pipeline, pipelines } from "./pipelines.js";

/** The pipelines that a selection builds any part of. */
export async function selectedPipelines(selection: readonly string[]): Promise<readonly Pipeline[]> {
  if (selection.length === 0) return pipelines;
  const { default: config } = await import("../medallion.config.js");
  const graph = new Graph(config.assets);
  const groups = new Set(graph.withUpstream(select(graph, selection)).map((asset) => asset.group));
  return pipelines.filter(({ group }) => groups.has(group));
}
