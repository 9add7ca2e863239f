// Judges a manifest that the user's own call of dbt has left.
import { existsSync, readFileSync, statSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import { stableJson } from "../../define/digest.js";
import { isBuiltIn, type Manifest, type ManifestEntry, readJson, startOf } from "../manifest/manifest.js";
import { type Content, sha256 } from "./content.js";
import { type Layout, profilesFile, type Setting } from "./layout.js";

interface RunResults {
  readonly metadata?: { readonly invocation_id?: string };
  readonly args?: Readonly<Record<string, unknown>>;
}

/** The flags under which dbt compiles other SQL than a full build has. */
const DISTORTING = ["empty", "sample", "defer", "event_time_start"];

function callProblem({ folder, options }: Setting, layout: Layout, manifest: Manifest): string | undefined {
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
  const results = readJson<RunResults>(resolve(folder, layout.targetPath, "run_results.json"));
  const args = results?.metadata?.invocation_id === manifest.metadata.invocation_id ? results.args : undefined;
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

/** Gives a function that tells whether a file has the text that dbt read. */
function sameTextJudge(
  setting: Setting,
  layout: Layout,
  manifest: Manifest,
): (name: string, checksum: string) => boolean {
  // The manifest has no checksum of a YAML or macro file. dbt's cache of the parse has one of each, as plain text.
  const cache = resolve(setting.folder, layout.targetPath, "partial_parse.msgpack");
  const parsed = new Set(existsSync(cache) ? readFileSync(cache, "latin1").match(/[0-9a-f]{64}/g) : []);
  return (name, checksum) => {
    const path = name === "profiles.yml" ? (profilesFile(setting) as string) : resolve(setting.folder, name);
    if (parsed.has(checksum) || parsed.has(sha256(readFileSync(path, "utf8")))) return true;
    // A copy gives every file a new change time, so that time counts only where nothing else can tell.
    const { mtimeMs, ctimeMs } = statSync(path);
    return (
      (parsed.size > 0 && !/\.(sql|py)$|\/.*\.ya?ml$|^dbt_project/.test(name) ? mtimeMs : ctimeMs) < startOf(manifest)
    );
  };
}

function contentProblem(setting: Setting, layout: Layout, manifest: Manifest, content: Content): string | undefined {
  const pathOf = (name: string, path: string): string =>
    posix.join(layout.packages[name] ?? "", path.replaceAll("\\", "/"));
  const fileOf = (entry: ManifestEntry): string => pathOf(entry.package_name, entry.original_file_path);
  const nodes = [...Object.values(manifest.nodes), ...Object.values(manifest.disabled ?? {}).flat()];
  const entries = [...nodes, ...Object.values(manifest.sources), ...Object.values(manifest.macros)];
  const patches = nodes.flatMap(({ patch_path }) =>
    patch_path ? pathOf(...(patch_path.split("://") as [string, string])) : [],
  );
  const listed = new Set([...entries.filter((entry) => !isBuiltIn(entry)).map(fileOf), ...patches]);
  const gone = [...listed].find((path) => !existsSync(join(setting.folder, path)));
  if (gone) return `has ${gone}, which is gone`;

  const isIgnoring = ".dbtignore" in content.files;
  const isOld = (path: string): boolean => statSync(join(setting.folder, path)).mtimeMs < startOf(manifest);
  const seed = content.seeds.find((path) => !listed.has(path) && !(isIgnoring && isOld(path)));
  if (seed) return `is older than ${seed}`;

  const models = nodes.filter((node) => node.resource_type === "model" && node.checksum?.name === "sha256");
  const checksums = new Map(models.map((node) => [fileOf(node), node.checksum?.checksum]));
  const isSame = sameTextJudge(setting, layout, manifest);
  const changed = Object.entries(content.files).find(([name, { checksum }]) => {
    if (checksums.has(name)) return checksums.get(name) !== checksum;
    // A model that was copied has a checksum that dbt knows, under a name that it does not.
    return [...checksums.values()].includes(checksum) ? !isOld(name) : !isSame(name, checksum);
  });
  return changed && `is older than ${changed[0]}`;
}

/** Why it cannot be built from, as the end of a sentence. Undefined if it can. */
export function manifestProblem(
  setting: Setting,
  layout: Layout,
  manifest: Manifest,
  content: Content,
): string | undefined {
  return callProblem(setting, layout, manifest) ?? contentProblem(setting, layout, manifest, content);
}
