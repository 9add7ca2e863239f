// Judges a manifest that the user's own call of dbt has left.
import { existsSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { stableJson } from "../../define/digest.js";
import { fileOf, isBuiltIn, type Manifest, type ManifestNode, readJson, startOf } from "../manifest/manifest.js";
import { type Content, sha256, variablesOf } from "./content.js";
import { type Layout, profilesFile, type Setting } from "./layout.js";

interface RunResults {
  readonly metadata?: { readonly invocation_id?: string };
  readonly args?: Readonly<Record<string, unknown>>;
}

/** The flags under which dbt compiles other SQL than a full build has. */
const DISTORTING = ["empty", "sample", "defer", "event_time_start"];

type TextVerdict = "same" | "changed" | "unknown";

const nodesOf = ({ nodes, disabled }: Manifest): ManifestNode[] => [
  ...Object.values(nodes),
  ...Object.values(disabled ?? {}).flat(),
];

/** The arguments of the call that wrote the manifest, if they are still beside it. */
function argumentsOf({ folder }: Setting, { targetPath }: Layout, { metadata }: Manifest): RunResults["args"] {
  const results = readJson<RunResults>(resolve(folder, targetPath, "run_results.json"));
  return results?.metadata?.invocation_id === metadata.invocation_id ? results.args : undefined;
}

function callProblem(setting: Setting, layout: Layout, manifest: Manifest): string | undefined {
  const { options } = setting;
  const nodes = Object.values(manifest.nodes);
  const bare = nodes.find(
    (node) =>
      ["model", "snapshot", "test"].includes(node.resource_type) &&
      node.config.materialized !== "ephemeral" &&
      typeof node.compiled_code !== "string",
  );
  if (bare) return `has no compiled SQL for ${bare.name}, as after dbt parse or a selection`;
  if (manifest.metadata.adapter_type !== "duckdb") return `was compiled for ${manifest.metadata.adapter_type}`;
  const incremental = nodes.filter(({ config }) => config.materialized === "incremental");
  const args = argumentsOf(setting, layout, manifest);
  if (!args && incremental.length > 0) return "has no run_results.json beside it to show that it was a full refresh";
  if (args && !args.full_refresh) return "was compiled without --full-refresh";
  const flag = DISTORTING.find((name) => args?.[name]);
  if (flag) return `was compiled with --${flag.replaceAll("_", "-")}`;
  if (stableJson(args?.vars ?? {}) !== stableJson(options.vars ?? {}))
    return "was compiled with other vars than dbt() has";
  if ((args?.target ?? undefined) !== (options.target ?? process.env.DBT_TARGET))
    return "was compiled for another target than dbt() has";
  return undefined;
}

/** The files that dbt's cache of the parse has a checksum of, if it read them. */
const PARSED = /\.(sql|py)$|\/.*\.ya?ml$|^(dbt_project|vars)\.yml$/;

/** Whether each file has the text that dbt read. */
function textVerdicts(
  setting: Setting,
  layout: Layout,
  manifest: Manifest,
  content: Content,
): Map<string, TextVerdict> {
  // The manifest has no checksum of a YAML or macro file. dbt's cache of the parse has one of each, as plain text.
  const cache = resolve(setting.folder, layout.targetPath, "partial_parse.msgpack");
  const parsed = new Set(existsSync(cache) ? readFileSync(cache, "latin1").match(/[0-9a-f]{64}/g) : []);
  const models = nodesOf(manifest).filter((node) => node.resource_type === "model" && node.checksum?.name === "sha256");
  const ofModels = new Map(models.map((node) => [fileOf(layout.packages, node), node.checksum?.checksum]));
  // A model that was copied has a checksum that dbt knows, under a name that it does not.
  for (const checksum of ofModels.values()) parsed.delete(checksum as string);

  const verdictOn = (name: string, checksum: string): TextVerdict => {
    if (ofModels.has(name)) return ofModels.get(name) === checksum ? "same" : "changed";
    const path = name === "profiles.yml" ? (profilesFile(setting) as string) : resolve(setting.folder, name);
    if (parsed.has(checksum) || parsed.has(sha256(readFileSync(path, "utf8")))) return "same";
    const { mtimeMs, ctimeMs } = statSync(path);
    if (parsed.size === 0 || PARSED.test(name)) return ctimeMs < startOf(manifest) ? "same" : "changed";
    // A checkout or a copy gives every file a new time, so that alone does not show an edit.
    return mtimeMs < startOf(manifest) ? "same" : "unknown";
  };
  return new Map(Object.entries(content.files).map(([name, { checksum }]) => [name, verdictOn(name, checksum)]));
}

/** A file that the manifest has and the project lacks, or a seed that only the project has. */
function listProblem({ folder }: Setting, layout: Layout, manifest: Manifest, content: Content): string | undefined {
  const nodes = nodesOf(manifest);
  const entries = [...nodes, ...Object.values(manifest.sources), ...Object.values(manifest.macros)];
  const patches = nodes.flatMap(({ patch_path }) => {
    const [package_name = "", original_file_path] = patch_path?.split("://") ?? [];
    return original_file_path ? { package_name, original_file_path } : [];
  });
  const listed = new Set(
    [...entries.filter((entry) => !isBuiltIn(entry)), ...patches].map((entry) => fileOf(layout.packages, entry)),
  );
  const gone = [...listed].find((path) => !existsSync(join(folder, path)));
  if (gone) return `has ${gone}, which is gone`;
  const mayBeIgnored = (path: string): boolean =>
    ".dbtignore" in content.files && statSync(join(folder, path)).mtimeMs < startOf(manifest);
  const seed = content.seeds.find((path) => !listed.has(path) && !mayBeIgnored(path));
  return seed && `is older than ${seed}`;
}

/** `problem` ends a sentence about a manifest that cannot be built from. `doubts` are what could not be proved of another. */
export function judgeManifest(
  setting: Setting,
  layout: Layout,
  manifest: Manifest,
  content: Content,
): { problem: string | undefined; doubts: string[] } {
  const verdicts = [...textVerdicts(setting, layout, manifest, content)];
  const filesThatAre = (wanted: TextVerdict): string[] =>
    verdicts.flatMap(([name, verdict]) => (verdict === wanted ? name : []));
  const [changed] = filesThatAre("changed");
  const unknown = filesThatAre("unknown");
  const pinned = Object.values(manifest.nodes).find(
    ({ config }) => config.materialized === "incremental" && config.full_refresh === false,
  );
  const { "profiles.yml": _, ...code } = content.files;
  const variables = variablesOf(code);
  return {
    problem:
      callProblem(setting, layout, manifest) ??
      listProblem(setting, layout, manifest, content) ??
      (changed && `is older than ${changed}`),
    doubts: [
      ...(unknown.length > 0 ? [`these have not changed since: ${unknown.join(", ")}`] : []),
      ...(pinned ? [`${pinned.name} was compiled in full, though it has full_refresh: false`] : []),
      ...(variables.length > 0 ? [`the environment was as it is now (${variables.join(", ")})`] : []),
    ],
  };
}

/** Whether Medallion had it compiled, so that its macros saw a mirror and not dbt's own database. */
export function sawMirror(setting: Setting, layout: Layout, manifest: Manifest): boolean {
  return /medallion[\\/]mirror$/.test(String(argumentsOf(setting, layout, manifest)?.profiles_dir));
}
