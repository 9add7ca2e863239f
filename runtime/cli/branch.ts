import { Workspace } from "../api/workspace.js";
import { type Branch, dropBranch, listBranches } from "../operations/branches/manage.js";
import { type PromotedAsset, type Promotion, promote as promoteBranch } from "../operations/branches/promote.js";
import { MAIN } from "../project/branch-place.js";
import type { Project } from "../project/project.js";
import type { ExitStatus, GlobalFlags, StatusFlags } from "./flags.js";
import { printLeftBehind } from "./left-behind.js";
import { openProject } from "./open-workspace.js";
import {
  colour,
  counted,
  formatCount,
  formatDuration,
  isTerminal,
  print,
  printable,
  printJson,
  tableLines,
} from "./terminal.js";

async function withProject(flags: GlobalFlags, work: (project: Project) => ExitStatus): ExitStatus {
  const project = await openProject(flags);
  try {
    return await work(project);
  } finally {
    await project.close();
  }
}

function branchCells({ name, createdAt, builtAt, changed, problem }: Branch, current: string | undefined): string[] {
  const terminal = isTerminal(process.stdout);
  const when = (time: string | null): string =>
    time && terminal ? `${formatDuration(Math.max(0, Date.now() - Date.parse(time)))} ago` : (time ?? "-");
  const label = terminal && name === current ? colour.green(`${name} *`) : name;
  return [label, when(createdAt), when(builtAt), problem ? colour.red(printable(problem)) : changed.join(", ") || "-"];
}

export function list(_: unknown, flags: GlobalFlags): ExitStatus {
  return withProject(flags, async (project) => {
    const { branches } = await listBranches(project);
    const titles = ["BRANCH", "CREATED", "BUILT", "CHANGED"].map((title) => ({ title }));
    const rows = branches.map((branch) => branchCells(branch, project.branch));
    if (flags.json) printJson({ branches });
    else if (rows.length === 0) print('There is no branch. "medallion materialize --branch NAME" makes one.');
    else for (const line of tableLines(titles, rows)) print(line);
    return 0;
  });
}

export function drop(name: string, assets: readonly string[], flags: GlobalFlags): ExitStatus {
  return withProject(flags, async (project) => {
    const dropped = await dropBranch(project, name, assets.length > 0 ? { assets } : {});
    if (flags.json) printJson(dropped);
    else print(dropped.assets ? `${name} no longer has its own ${assets.join(", ")}.` : `Dropped ${name}.`);
    return 0;
  });
}

function assetCells({ key, partitions, changed, rows, quarantined, version }: PromotedAsset): string[] {
  const what =
    changed === 0 ? "same rows" : partitions === 1 ? "changed" : `${changed} of ${partitions} partitions changed`;
  return [key, formatCount(rows), formatCount(quarantined), version === null ? "-" : String(version), what];
}

function printPromotion({ branch, run, assets, moved }: Promotion): void {
  const counts = ["ROWS", "QUARANTINED", "VERSION"].map((title) => ({ title, alignRight: true }));
  if (assets.length > 0)
    for (const line of tableLines([{ title: "ASSET" }, ...counts, { title: "" }], assets.map(assetCells))) print(line);
  if (moved.length > 0) {
    print(colour.red(`${branch} cannot be promoted.`));
    for (const { asset, message } of moved) print(`  ${asset}: ${printable(message)}.`);
    for (const remedy of new Set(moved.map((each) => each.remedy))) print(`  ${remedy}`);
  } else if (assets.length === 0) print(`Nothing to publish: ${branch} has built nothing that main lacks.`);
  else if (run === null) print(`${branch} can be promoted. That would publish ${counted(assets.length, "asset")}.`);
  else print(`Promoted ${branch} as run ${run}. "medallion branch drop ${branch}" frees its files.`);
}

export function promote(name: string, flags: StatusFlags & { readonly dryRun?: boolean }): ExitStatus {
  return withProject(flags, async (project) => {
    const promotion = await promoteBranch(project, name, { dryRun: flags.dryRun, params: flags.param }, "cli");
    if (flags.json) printJson(promotion);
    else printPromotion(promotion);
    if (!flags.json && promotion.run !== null) {
      // The branch may not have built all that its edits made stale.
      const main = new Workspace(project.sibling(MAIN));
      await printLeftBehind(
        main,
        promotion.assets.map(({ key }) => key),
      ).finally(() => main.close());
    }
    return promotion.moved.length > 0 ? 1 : 0;
  });
}
