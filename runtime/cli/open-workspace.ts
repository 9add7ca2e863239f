import { Workspace } from "../api/workspace.js";
import * as api from "../index.js";
import { loadConfig } from "../project/load-config.js";
import { Project } from "../project/project.js";
import type { RunOptions } from "../runs/run-options.js";
import type { GlobalFlags, RunFlags, WorkerFlag } from "./flags.js";

export async function openProject(flags: GlobalFlags): Promise<Project> {
  const { config, file } = await loadConfig(flags.config, api);
  return new Project(config, { file, lake: flags.lake, branch: flags.branch });
}

export async function openWorkspace(flags: GlobalFlags & WorkerFlag): Promise<Workspace> {
  return new Workspace(await openProject(flags), { work: flags.worker === false ? "none" : undefined });
}

export async function withWorkspace<T>(flags: GlobalFlags, work: (workspace: Workspace) => Promise<T>): Promise<T> {
  const workspace = await openWorkspace(flags);
  const { branch } = workspace.project;
  // The branch is shown, since MEDALLION_BRANCH may have been set long ago and forgotten.
  if (branch !== undefined && process.stderr.isTTY) process.stderr.write(`On branch ${branch}\n`);
  try {
    return await work(workspace);
  } finally {
    await workspace.close();
  }
}

export function runOptions(
  terms: readonly string[],
  { param, observe, refresh, force, fromScratch, acceptLoss, restart, partitions }: RunFlags,
): RunOptions {
  // No argument means everything, but `fromScratch` refuses an empty list.
  const select = fromScratch && terms.length === 0 ? undefined : terms;
  return { select, params: param, observe, refresh, force, fromScratch, acceptLoss, restart, partitions };
}
