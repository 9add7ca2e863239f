import type { Workspace } from "../api/workspace.js";
import type { AssetVersion, History } from "../operations/versions/history.js";
import type { RestoreResult } from "../operations/versions/restore.js";
import * as timeTravel from "../operations/versions/time-travel.js";
import { listKeys } from "../plan/reasons.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { printLeftBehind } from "./left-behind.js";
import { withWorkspace } from "./open-workspace.js";
import { colour, counted, formatCount, isTerminal, print, printable, printJson, tableLines } from "./terminal.js";

const PAINTS: Readonly<Record<AssetVersion["kind"], (text: string) => string>> = {
  written: colour.green,
  unchanged: colour.dim,
  restored: colour.cyan,
  compacted: colour.dim,
  foreign: colour.yellow,
};

function printHistory({ asset, versions, more }: History): void {
  if (versions.length === 0) {
    print(`${asset} has not been built yet.`);
    return;
  }
  const isPartitioned = versions.some(({ partitions }) => partitions.length > 0);
  const titles = ["VERSION", "AT", "WHAT", "ROWS", ...(isPartitioned ? ["PARTITIONS"] : []), "RUN", "REASON"].map(
    (title) => ({ title, alignRight: title === "VERSION" || title === "ROWS" }),
  );
  const rows = versions.map(({ version, at, kind, rows: count, partitions, run, reason, expired }) => [
    String(version),
    at,
    PAINTS[kind](kind) + (expired ? colour.dim(", expired") : ""),
    count === null ? "?" : formatCount(count),
    ...(isPartitioned ? [printable(listKeys(partitions)) || "-"] : []),
    printable(run ?? "-"),
    printable(reason),
  ]);
  for (const line of tableLines(titles, rows)) print(line);
  if (more && isTerminal(process.stdout)) print(colour.dim("There are older versions. Raise --limit to see them."));
}

export function history(asset: string, flags: GlobalFlags & timeTravel.HistoryOptions): ExitStatus {
  return withWorkspace(flags, async ({ project }) => {
    const found = await timeTravel.history(project, asset, { limit: flags.limit });
    if (flags.json) printJson(found);
    else printHistory(found);
    return 0;
  });
}

async function printRestore(workspace: Workspace, result: RestoreResult): Promise<void> {
  const { asset, restored, version, committed, rows } = result;
  print(
    committed
      ? `Restored version ${restored} of ${asset} as version ${version}: ${counted(rows, "row")}.`
      : `${asset} is as it was in version ${restored} already. Nothing was committed.`,
  );
  if ((await printLeftBehind(workspace, [asset])).includes(asset))
    print(colour.dim(`The next run that covers ${asset} builds it again, also a scheduled one.`));
}

export function restore(asset: string, flags: GlobalFlags & timeTravel.RestoreOptions): ExitStatus {
  return withWorkspace(flags, async (workspace) => {
    const result = await timeTravel.restore(workspace.project, asset, { version: flags.version }, "cli");
    if (flags.json) printJson(result);
    else await printRestore(workspace, result);
    return 0;
  });
}
