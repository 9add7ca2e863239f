import { mkdir, readFile, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import { stableJson } from "../../define/digest.js";
import { MedallionError } from "../../errors.js";
import type { Project } from "../../project/project.js";
import { Tables } from "../assets/tables.js";
import { type Manifest, readManifest } from "../manifest/manifest.js";
import type { DbtProject } from "../manifest/nodes.js";
import { readProject } from "../manifest/read-project.js";
import { type Content, stampOf } from "./content.js";
import type { Layout, Setting } from "./layout.js";
import { type Answers, basisOf, buildMirror, databasesOf, questionsOf } from "./mirror.js";
import { readTarget, writeProfile } from "./profile.js";
import { dayOf, manifestFile, ownFolder, type Reading, readSeeds } from "./reading.js";
import { runCompile } from "./run-dbt.js";

/** Each compile settles one more link in a chain of macros that ask about what other such macros made. */
const MOST_COMPILES = 12;

/** A compile that fails leaves a manifest with no SQL, and a file for each model that it got through. */
async function withCompiledFiles(manifest: Manifest, compiled: string): Promise<Manifest> {
  const nodes = Object.entries(manifest.nodes).map(async ([id, node]) => {
    if (node.resource_type === "test") return [id, node];
    const file = join(compiled, node.package_name, node.original_file_path);
    const read = (path: string): Promise<string> => readFile(path, "utf8");
    const text = await read(file)
      .catch(() => read(join(file, node.path ?? "")))
      .catch(() => undefined);
    return [id, { ...node, compiled_code: text }];
  });
  return { ...manifest, nodes: Object.fromEntries(await Promise.all(nodes)) };
}

/** The SQL of the nodes that ask, without what every compile changes. */
function askersOf({ tables, tests }: DbtProject): string {
  const texts = [...tables, ...tests].map((node) => {
    const stamps = "stamps" in node ? node.stamps : [];
    const text = node.asks && "sql" in node ? JSON.stringify(node.sql ?? null) : "";
    return stamps.reduce((rest, stamp) => rest.replaceAll(stamp, ""), text);
  });
  return texts.join();
}

/**
 * Has dbt compile the project, as often as it takes for its macros to get true answers. `earlier` gives the first
 * mirror, so after most edits once is enough.
 */
export async function compile(
  project: Project,
  setting: Setting,
  layout: Layout,
  content: Content,
  command: readonly string[],
  earlier: Pick<Reading, "project" | "seeds"> | undefined,
): Promise<Reading> {
  const target = await readTarget(setting, layout);
  const mirror = join(ownFolder(setting, layout.targetPath), "mirror");
  const compiled = resolve(setting.folder, layout.targetPath, "compiled");
  const file = manifestFile(setting, layout);
  let seeds = earlier?.seeds;

  const layMirror = async (read: DbtProject | undefined): Promise<{ answers: Answers; basis: string }> => {
    await rm(mirror, { recursive: true, force: true });
    await mkdir(mirror, { recursive: true });
    await writeProfile(mirror, layout, target, []);
    if (!read) return { answers: {}, basis: "" };
    seeds = await readSeeds(project, setting, layout, read, seeds);
    const tables = new Tables(setting, read, seeds);
    const questions = questionsOf(read);
    const basis = await basisOf(project, tables, questions);
    if (![...read.tables, ...read.tests].some(({ asks }) => asks)) return { answers: {}, basis };
    await writeProfile(mirror, layout, target, databasesOf(tables));
    return { answers: await buildMirror(project, tables, questions, mirror), basis };
  };

  try {
    let seen = (await layMirror(earlier?.project)).answers;
    let before: string | undefined;
    for (let round = 0; round < MOST_COMPILES; round++) {
      const old = stampOf(file);
      await rm(compiled, { recursive: true, force: true });
      const failure = await runCompile(setting, command, mirror);
      const failed = new MedallionError(
        "DBT_FAILED",
        `dbt could not compile ${setting.folder}:\n${failure ?? `It wrote no ${file}.`}`,
      );
      const manifest = stampOf(file) === old ? undefined : readManifest(file);
      if (!manifest) throw failed;
      const read = readProject(
        failure ? await withCompiledFiles(manifest, compiled) : manifest,
        layout.packages,
        Date.now(),
      );
      const { answers, basis } = await layMirror(read);
      const asked = askersOf(read);
      // Rows that differ with each build never give the same answers, though the SQL may have settled.
      const isSettled = stableJson(answers) === stableJson(seen) || (!failure && asked === before);
      if (isSettled && failure) throw failed;
      if (isSettled)
        return {
          layout,
          content,
          project: read,
          invocation: manifest.metadata.invocation_id,
          day: dayOf(Date.now()),
          seeds: seeds ?? {},
          answers,
          basis,
          doubts: [],
        };
      seen = answers;
      before = failure ? undefined : asked;
    }
  } finally {
    await rm(mirror, { recursive: true, force: true });
  }
  const message = `${setting.folder} gave other SQL in each of ${MOST_COMPILES} compiles, since a macro queries rows that change with every build. Have the model's own SQL read those rows.`;
  throw new MedallionError("DBT_FAILED", message);
}
