import { statSync } from "node:fs";
import type { Project } from "../../project/project.js";
import { Tables } from "../assets/tables.js";
import { readManifest, startOf } from "../manifest/manifest.js";
import { readProject } from "../manifest/read-project.js";
import type { Content } from "./content.js";
import type { Layout, Setting } from "./layout.js";
import { answersOfDatabase, basisOf, buildMirror, questionsOf } from "./mirror.js";
import { readTarget } from "./profile.js";
import { dayOf, manifestFile, type Reading, readSeeds } from "./reading.js";
import { judgeManifest, sawMirror } from "./trust.js";

/** Why a manifest cannot be built from. */
export interface Refusal {
  /** The end of a sentence about the manifest. */
  readonly problem: string;
  /** Whether dbt's own database has to be built before a compile against it is true. */
  readonly needsTables?: boolean;
  /** The project as the manifest has it, which is still the best guess at a mirror. */
  readonly guess?: Pick<Reading, "project" | "seeds">;
}

/** Takes the manifest that is in the target folder, if all that can be known of it fits the project as it is now. */
export async function adopt(
  project: Project,
  setting: Setting,
  layout: Layout,
  content: Content,
  earlier: Reading | undefined,
): Promise<Reading | Refusal> {
  const file = manifestFile(setting, layout);
  const manifest = readManifest(file);
  if (!manifest) return { problem: statSync(file, { throwIfNoEntry: false }) ? "cannot be read" : "is missing" };
  const { problem, doubts } = judgeManifest(setting, layout, manifest, content);
  if (problem) return { problem };
  const { invocation_id: invocation } = manifest.metadata;
  if (invocation === earlier?.invocation)
    return {
      problem: "was compiled before a change to the project's profile, environment or data, or to the date",
      needsTables: questionsOf(earlier.project).size > 0,
    };

  const read = readProject(manifest, layout.packages, statSync(file).mtimeMs);
  const day = dayOf(startOf(manifest));
  if (read.isDated && day !== dayOf(Date.now())) return { problem: `holds the date on which it was compiled, ${day}` };
  const seeds = await readSeeds(project, setting, layout, read, earlier?.seeds);
  const guess = { project: read, seeds };

  const tables = new Tables(setting, read, seeds);
  const questions = questionsOf(read);
  const basis = await basisOf(project, tables, questions);
  if (questions.size === 0) return { layout, content, invocation, day, ...guess, answers: {}, basis, doubts };
  const target = await readTarget(setting, layout);
  const [answers, seen] = await Promise.all([
    buildMirror(project, tables, questions),
    sawMirror(setting, layout, manifest)
      ? undefined
      : answersOfDatabase(project, tables, questions, target.file, target.database),
  ]);
  const wrong = seen && Object.keys(answers).find((id) => answers[id] !== seen[id]);
  if (wrong)
    return {
      problem: `was compiled against a database that lacks ${tables.get(wrong).name} as it is now, which a macro asks about`,
      needsTables: true,
      guess,
    };
  if (!seen) doubts.push("the database that its macros queried was up to date");
  return { layout, content, invocation, day, ...guess, answers, basis, doubts };
}
