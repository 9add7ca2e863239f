import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { loadavg, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { tableLines } from "../../../runtime/cli/terminal.js";
import { ensureDbt } from "../../../scripts/setup/dbt.mjs";
import { root } from "../../../scripts/setup/places.mjs";
import { COMPILED, UNSET } from "../launch.js";
import { median } from "../median.js";
import type { Play, Played } from "./play.js";
import { daysIn, type Part, type Story } from "./stories.js";

export interface StoryOptions {
  readonly rounds: number;
  readonly scale: number;
  readonly only: readonly string[] | undefined;
  /** Another built checkout, to compare with. */
  readonly build: string | undefined;
}

async function play(part: Part, build = root): Promise<Played[]> {
  const library = pathToFileURL(resolve(part.contender === "other-build" ? build : root, "dist/index.js")).href;
  const dbt = part.contender.startsWith("dbt") ? await ensureDbt() : [];
  const folder = mkdtempSync(join(tmpdir(), "medallion-bench-"));
  try {
    const printed = execFileSync(process.execPath, [join(COMPILED, "play.js")], {
      input: JSON.stringify({ ...part, folder, library, dbt } satisfies Play),
      env: { ...process.env, ...UNSET },
      encoding: "utf8",
    });
    return JSON.parse(`[${printed.trim().split("\n")}]`) as Played[];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function rowsOf({ contender, deliveries }: Part, played: readonly Played[]): string[][] {
  return [...new Set(deliveries.map(({ work }) => work))].map((work) => {
    const runs = played.filter((_, index) => deliveries[index]?.work === work);
    const [times, cpuTimes] = [runs.map(({ workMs }) => workMs), runs.map(({ cpuMs }) => cpuMs)];
    const methods = [...new Set(runs.map((run) => run.methods))].join("; ");
    const figures = [times, [Math.max(...times)], cpuTimes].map((each) => median(each, 3, 1000));
    return [`${contender}: ${work}`, ...figures, String(runs.length), methods];
  });
}

/** Plays each contender's part, and gives a table of the times. It fails if two give different rows. */
export async function reportOf(story: Story, { rounds, scale, only, build }: StoryOptions): Promise<string> {
  const lines = Math.ceil(story.lines * scale);
  const digests = new Map<string, string | undefined>();
  const rows: string[][] = [];
  for (const part of await story.parts(daysIn(lines), rounds)) {
    if (only?.includes(part.contender) === false || (part.contender === "other-build" && !build)) continue;
    const played = await play(part, build);
    for (const [index, { gives }] of part.deliveries.entries()) {
      if (gives === undefined) continue;
      const [found, expected = found] = [played[index]?.digest, digests.get(gives)];
      if (found !== expected) throw new Error(`${part.contender} gave other rows for ${gives}:\n${found}\n${expected}`);
      digests.set(gives, found);
    }
    rows.push(...rowsOf(part, played));
  }
  const title = `${story.name}, ${lines.toLocaleString("en-US")} lines (load ${loadavg()[0]?.toFixed(1)})`;
  const figures = ["WORK", "SLOWEST", "CPU", "RUNS"].map((each) => ({ title: each, alignRight: true }));
  return tableLines([{ title }, ...figures, { title: "METHODS" }], rows, true).join("\n");
}
