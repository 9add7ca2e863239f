import { select } from "../runtime/plan/selection.js";
import { Project } from "../runtime/project/project.js";
import { type Pipeline, pipelines } from "./pipelines.js";

/** The pipelines that a selection builds any part of. */
export async function selectedPipelines(selection: readonly string[]): Promise<readonly Pipeline[]> {
  if (selection.length === 0) return pipelines;
  const { default: config } = await import("../demo.config.js");
  const project = new Project(config, { lake: config.lake });
  const graph = await project.graph().finally(() => project.close());
  const groups = new Set(graph.withUpstream(select(graph, selection)).map((asset) => asset.group));
  return pipelines.filter(({ group }) => groups.has(group));
}
