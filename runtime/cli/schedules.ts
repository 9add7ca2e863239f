import type { ScheduleRecord } from "../runs/records/run-record.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { colour, print, printable, printJson, tableLines } from "./terminal.js";

function cells({ name, cron, every, timezone, select, upkeep, nextTick, paused, lastRun }: ScheduleRecord): string[] {
  return [
    name,
    cron === null ? `every ${every}` : `${cron} (${timezone})`,
    `${upkeep ? `${upkeep.join(" and ")} ` : ""}${printable(select.join(" ")) || "everything"}`,
    paused ? colour.yellow("paused") : (nextTick ?? "never"),
    lastRun ? `${lastRun.id} ${lastRun.status}` : "",
  ];
}

function show(flags: GlobalFlags, change?: { readonly name: string; readonly paused: boolean }): ExitStatus {
  return withWorkspace(flags, async ({ schedules: all }) => {
    if (change) await all.setPaused(change.name, change.paused);
    const list = (await all.list()).filter(({ name }) => !change || name === change.name);
    const titles = ["SCHEDULE", "WHEN", "SELECTION", "NEXT", "LAST RUN"].map((title) => ({ title }));
    if (flags.json) printJson({ schedules: list });
    else
      for (const line of list.length > 0 ? tableLines(titles, list.map(cells)) : ["The config has no schedules."])
        print(line);
    return 0;
  });
}

export const schedules = (_: unknown, flags: GlobalFlags): ExitStatus => show(flags);
export const pause = (name: string, flags: GlobalFlags): ExitStatus => show(flags, { name, paused: true });
export const resume = (name: string, flags: GlobalFlags): ExitStatus => show(flags, { name, paused: false });
