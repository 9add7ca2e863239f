import type { OptimizeResult } from "./optimize.js";
import type { TableOutcome } from "./targets.js";
import type { VacuumResult } from "./vacuum.js";

/** What upkeep did, in words: the command prints them, and a schedule's run logs them. */
export interface UpkeepSummary {
  /** For the tables and folders of which there is something to say. */
  readonly lines: readonly {
    readonly level: "info" | "warn" | "error";
    readonly subject: string;
    readonly text: string;
  }[];
  readonly total: string;
}

type Line = UpkeepSummary["lines"][number];

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function sizeText(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

const sum = <T>(items: readonly T[], amount: (item: T) => number): number =>
  items.reduce((total, item) => total + amount(item), 0);

function linesOf<Table extends TableOutcome>(tables: readonly Table[], told: (table: Table) => string): Line[] {
  return tables.flatMap((table): Line[] => {
    const { key: subject, skipped, error } = table;
    if (error) return [{ level: "error", subject, text: `failed: [${error.code}] ${error.message}` }];
    if (skipped) return [{ level: "warn", subject, text: `skipped: ${skipped}` }];
    return told(table) ? [{ level: "info", subject, text: told(table) }] : [];
  });
}

export function summarizeOptimize({ dryRun, tables }: OptimizeResult): UpkeepSummary {
  const compaction = (removed: number, bytes: number, added: number): string =>
    removed === 0 ? "" : `${counted(removed, "file")} (${sizeText(bytes)}) into ${added}`;
  const all = compaction(
    sum(tables, (table) => table.filesRemoved),
    sum(tables, (table) => table.bytes),
    sum(tables, (table) => table.filesAdded),
  );
  return {
    lines: linesOf(tables, ({ filesRemoved, bytes, filesAdded }) => compaction(filesRemoved, bytes, filesAdded)),
    total: `${dryRun ? "Would compact" : "Compacted"} ${all || "nothing"}.`,
  };
}

export function summarizeVacuum({ dryRun, retention, tables, runs, landing, staging }: VacuumResult): UpkeepSummary {
  const lines = linesOf(tables, ({ dataFiles, logFiles, bytes, oldestVersion, heldBy }) => {
    if (dataFiles + logFiles + heldBy.length === 0) return "";
    const held = heldBy.length > 0 ? `; more is kept for ${heldBy.join(", ")}` : "";
    return `${counted(dataFiles, "data file")} and ${counted(logFiles, "log file")} (${sizeText(bytes)}); reads from version ${oldestVersion}${held}`;
  });
  if (runs > 0) lines.push({ level: "info", subject: "history", text: counted(runs, "run") });
  for (const [subject, { files, bytes }] of Object.entries({ landing, staging }))
    if (files > 0) lines.push({ level: "info", subject, text: `${counted(files, "file")} (${sizeText(bytes)})` });

  const files = sum(tables, (table) => table.dataFiles + table.logFiles) + landing.files + staging.files;
  const bytes = sum([...tables, landing, staging], (each) => each.bytes);
  const removed = [files > 0 && `${counted(files, "file")} (${sizeText(bytes)})`, runs > 0 && counted(runs, "run")];
  const kept = Object.entries(retention).map(([kind, duration]) => `${kind} ${duration}`);
  return {
    lines,
    total: `${dryRun ? "Would remove" : "Removed"} ${removed.filter(Boolean).join(" and ") || "nothing"}. Retention: ${kept.join(", ")}.`,
  };
}
