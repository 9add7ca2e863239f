// One contender's process. It takes each delivery in turn, and prints a line of JSON for each.
import { copyFileSync, linkSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { dbtPipeline } from "./dbt.js";
import { floorPipeline } from "./floor.js";
import { medallionPipeline } from "./medallion.js";
import type { Pipeline, Refreshed } from "./sales.js";
import type { Delivery, Part } from "./stories.js";

export interface Play extends Part {
  readonly folder: string;
  readonly library: string;
  /** The command that starts dbt. */
  readonly dbt: readonly string[];
}

export interface Played extends Refreshed {
  readonly workMs: number;
  readonly cpuMs?: number;
  readonly digest?: string;
}

const play = JSON.parse(readFileSync(0, "utf8")) as Play;
const { contender, byMerge = false, memoryLimit = "2GB", deliveries, folder, library, dbt } = play;

function openPipeline(): Pipeline | Promise<Pipeline> {
  if (contender === "floor") return floorPipeline(folder);
  if (contender === "dbt-tables") return dbtPipeline(folder, dbt, "table");
  if (contender === "dbt-incremental") return dbtPipeline(folder, dbt, "incremental");
  return medallionPipeline(folder, { library, byMerge, memoryLimit, neverIncremental: contender === "in-full" });
}

function deliver({ lines = [], customers }: Delivery): string[] {
  const inbox = join(folder, "lines");
  // A merge reads every file that is there, so those that it has loaded are archived.
  if (byMerge && lines.length > 0) rmSync(inbox, { recursive: true, force: true });
  mkdirSync(inbox, { recursive: true });
  if (customers) copyFileSync(customers, join(folder, "customers.parquet"));
  return lines.map((file) => {
    const path = join(inbox, basename(file));
    try {
      linkSync(file, path);
    } catch {
      copyFileSync(file, path);
    }
    return path;
  });
}

const pipeline = await openPipeline();
for (const delivery of deliveries) {
  const arrived = deliver(delivery);
  const [start, before] = [performance.now(), process.cpuUsage()];
  const refreshed = await pipeline.refresh(arrived);
  const { user, system } = process.cpuUsage(before);
  const timing = { workMs: performance.now() - start, cpuMs: (user + system) / 1000 };
  const played: Played = {
    ...(refreshed.workMs === undefined ? { ...timing, ...refreshed } : { workMs: refreshed.workMs }),
    ...(delivery.gives && { digest: await pipeline.digest() }),
  };
  console.log(JSON.stringify(played));
}
await pipeline.close();
