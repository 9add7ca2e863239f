import { mkdir, rename, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { digest, stableJson } from "../../define/digest.js";
import type { Project } from "../../project/project.js";
import { type SeedShape, seedShape } from "../assets/seeds.js";
import { readJson } from "../manifest/manifest.js";
import type { DbtProject } from "../manifest/nodes.js";
import { type Content, stampOf } from "./content.js";
import type { Layout, Setting } from "./layout.js";
import type { Answers } from "./mirror.js";

/** Raise it when a manifest or a seed would be read differently. */
const FORMAT = 2;

export type SeedShapes = Readonly<Record<string, SeedShape & { readonly stamp: string }>>;

/** A compiled project, with all that it is true for. It is kept in dbt's target folder, so that no command need ask again. */
export interface Reading {
  readonly layout: Layout;
  readonly content: Content;
  readonly project: DbtProject;
  /** dbt's id of the compile, and its day in UTC. */
  readonly invocation: string;
  readonly day: string;
  /** By their files. */
  readonly seeds: SeedShapes;
  /** What the database told the macros, and the data that this was last seen to hold for. */
  readonly answers: Answers;
  readonly basis: string;
  /** What could not be proved of a manifest that was compiled elsewhere. */
  readonly doubts: readonly string[];
}

export const dayOf = (time: number): string => new Date(time).toISOString().slice(0, 10);

export const ownFolder = ({ folder }: Setting, targetPath: string): string => resolve(folder, targetPath, "medallion");

export const manifestFile = ({ folder }: Setting, { targetPath }: Layout): string =>
  resolve(folder, targetPath, "manifest.json");

function readingFile(setting: Setting, targetPath: string): string {
  const { vars = {}, target = null } = setting.options;
  return join(
    ownFolder(setting, targetPath),
    `project-${FORMAT}-${digest(stableJson([vars, target])).slice(0, 8)}.json`,
  );
}

export function keptReading(setting: Setting, targetPath: string): Reading | undefined {
  const kept = readJson<Reading>(readingFile(setting, targetPath));
  return kept?.layout && kept.content && kept.project ? kept : undefined;
}

/** A folder that cannot be written to costs only time. */
export async function keepReading(setting: Setting, reading: Reading): Promise<void> {
  const file = readingFile(setting, reading.layout.targetPath);
  const draft = `${file}.${process.pid}.tmp`;
  await mkdir(dirname(file), { recursive: true })
    .then(() => writeFile(draft, JSON.stringify(reading)))
    .then(() => rename(draft, file))
    .catch(() => {});
}

/** Reads only the seeds that were written or configured since `known` was made. If there is none, it gives `known`. */
export async function readSeeds(
  project: Project,
  setting: Setting,
  layout: Layout,
  { tables }: DbtProject,
  known: SeedShapes = {},
): Promise<SeedShapes> {
  const read = tables
    .filter((node) => node.kind === "seed")
    .map(async (seed) => {
      const path = join(setting.folder, seed.file);
      const stamp = JSON.stringify([stampOf(path), seed.delimiter, seed.columnTypes, layout.floatIsDouble]);
      const before = known[seed.file];
      if (before?.stamp === stamp) return [seed.file, before] as const;
      const shape = await project.engine.use((session) => seedShape(session, path, seed, layout.floatIsDouble));
      return [seed.file, { ...shape, stamp }] as const;
    });
  const shapes = await Promise.all(read);
  return shapes.every(([file, shape]) => known[file] === shape) ? known : Object.fromEntries(shapes);
}
